# A mixture-of-experts model on 64 servers of 8. All NICs of a server go to one leaf of a two-tier fat-tree.
network:
  backend: flow
  topology:
    type: leaf-spine
    leaves: 16
    npus-per-leaf: 32
    npus-per-server: 8
    scale-up: {bandwidth: 450GB/s, latency: 500ns}
    spines: 4
    oversubscription: 1
    bandwidth: 400Gb/s
    latency: 1us
system: {local-mem-bw: 3350}
jobs:
  - name: moe
    jitter: 1%
    transformer:
      layers: 2
      hidden: 4096
      sequence: 2048
      experts: 32
      tensor-parallel: 8
      expert-parallel: 32
      micro-batches: 4
      flops: 400TFLOP/s
