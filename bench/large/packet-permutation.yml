network:
  backend: packet
  topology: {type: fat-tree, pods: 16, leaves-per-pod: 32, npus-per-leaf: 32, bandwidth: 400Gb/s, latency: 1us}
jobs: [{phases: [{flows: permutation, size: 1MiB}]}]
