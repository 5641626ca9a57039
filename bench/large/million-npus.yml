network:
  backend: analytical
  topology:
    type: dimensions
    dimensions:
      - {shape: switch, size: 8, bandwidth: 450GB/s, latency: 500ns}
      - {shape: switch, size: 32, bandwidth: 400Gb/s, latency: 1us}
      - {shape: switch, size: 64, bandwidth: 400Gb/s, latency: 1us}
      - {shape: switch, size: 64, bandwidth: 400Gb/s, latency: 1us}
system:
  all-reduce-implementation: [halvingDoubling, halvingDoubling, halvingDoubling, halvingDoubling]
  collective-optimization: localBWAware
  preferred-dataset-splits: 2
  local-mem-bw: 3350
jobs:
  - name: pretrain
    steps: 1
    phases:
      - {compute: 10ms, jitter: 1%}
      - {collective: all-reduce, size: 256MiB, buckets: 1}
      - {compute: 2ms}
