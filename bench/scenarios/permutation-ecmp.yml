# A permutation whose flows collide where ECMP hashes them alike.
network:
  topology: {type: leaf-spine, leaves: 6, npus-per-leaf: 6, bandwidth: 400Gb/s, latency: 1us}
jobs: [{phases: [{flows: permutation, size: 24MiB}]}]
