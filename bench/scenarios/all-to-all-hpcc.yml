# An all-to-all on a fat-tree, under HPCC.
network:
  topology: {type: fat-tree, radix: 4, bandwidth: 400Gb/s, latency: 1us}
  packet: {congestion-control: hpcc}
jobs: [{phases: [{collective: all-to-all, size: 32MiB}]}]
