# A hierarchical all-reduce on 4,096 NPUs: 512 servers of 8, each level behind a switch.
network:
  backend: analytical
  topology:
    type: dimensions
    dimensions:
      - {shape: switch, size: 8, bandwidth: 450GB/s, latency: 500ns}
      - {shape: switch, size: 512, bandwidth: 400Gb/s, latency: 1us}
system:
  all-reduce-implementation: [halvingDoubling, halvingDoubling]
  collective-optimization: localBWAware
  preferred-dataset-splits: 2
  local-mem-bw: 3350
jobs:
  - name: pretrain
    phases:
      - {compute: 10ms, jitter: 1%}
      - {collective: all-reduce, size: 256MiB}
      - {compute: 2ms}
