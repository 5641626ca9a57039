# A mixture-of-experts transformer on 32 servers of 8, each NPU of a server on its own rail.
network:
  backend: flow
  topology:
    type: rail-optimised
    servers: 32
    npus-per-server: 8
    servers-per-leaf: 8
    scale-up: {bandwidth: 450GB/s, latency: 500ns}
    bandwidth: 400Gb/s
    latency: 1us
system:
  local-mem-bw: 3350
jobs:
  - name: moe
    jitter: 1%
    stragglers: [{npu: 17, slowdown: 1.2}]
    transformer:
      layers: 4
      hidden: 4096
      sequence: 2048
      experts: 16
      top-k: 2
      tensor-parallel: 8
      pipeline-parallel: 2       # so 16 data-parallel replicas
      expert-parallel: 4
      micro-batches: 4
      flops: 400TFLOP/s
      optimizer: 1ms
