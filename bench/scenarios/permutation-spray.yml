# A permutation whose packets are sprayed over a fat-tree.
network:
  topology: {type: fat-tree, radix: 4, bandwidth: 400Gb/s, latency: 1us}
  packet: {load-balancing: spray}
jobs: [{phases: [{flows: permutation, size: 32MiB}]}]
