# A permutation over TCP, much of which is spent in slow start.
network:
  topology: {type: leaf-spine, leaves: 4, npus-per-leaf: 4, bandwidth: 400Gb/s, latency: 1us}
  packet: {transport: tcp}
jobs: [{phases: [{flows: permutation, size: 2MiB}]}]
