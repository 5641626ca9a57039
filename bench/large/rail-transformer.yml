network:
  backend: congestion
  segment: 4MiB
  topology:
    type: rail-optimised
    servers: 4096
    npus-per-server: 8
    servers-per-leaf: 32
    pods: 16
    scale-up: {bandwidth: 450GB/s, latency: 500ns}
    bandwidth: 400Gb/s
    latency: 1us
system: {local-mem-bw: 3350}
jobs:
  - name: gpt
    jitter: 1%
    transformer: {layers: 96, hidden: 12288, sequence: 2048, tensor-parallel: 8, pipeline-parallel: 16, micro-batches: 16, flops: 400TFLOP/s, optimizer: 5ms}
