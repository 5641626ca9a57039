# An incast under HPCC, which leaves some of the link unused.
network:
  topology: {type: leaf-spine, leaves: 4, npus-per-leaf: 4, bandwidth: 400Gb/s, latency: 1us}
  packet: {congestion-control: hpcc}
jobs: [{phases: [{flows: incast, size: 8MiB}]}]
