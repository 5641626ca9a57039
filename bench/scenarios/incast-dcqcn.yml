# Eleven long flows into one NPU, under DCQCN.
network:
  topology: {type: leaf-spine, leaves: 3, npus-per-leaf: 4, bandwidth: 400Gb/s, latency: 1us}
jobs: [{phases: [{flows: incast, size: 16MiB}]}]
