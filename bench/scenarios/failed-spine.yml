# A spine fails under a permutation, and what it held is sent again after a timeout.
network:
  topology: {type: leaf-spine, leaves: 4, npus-per-leaf: 4, bandwidth: 400Gb/s, latency: 1us}
  faults: [{node: spine 1, at: 300us}]
jobs: [{phases: [{flows: permutation, size: 48MiB}]}]
