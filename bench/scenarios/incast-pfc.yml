# An incast with no controller, which PFC holds back.
network:
  topology: {type: leaf-spine, leaves: 6, npus-per-leaf: 8, bandwidth: 400Gb/s, latency: 1us}
  packet: {congestion-control: none}
jobs: [{phases: [{flows: incast, size: 2MiB}]}]
