# An incast whose queue is long enough for TIMELY to act.
network:
  topology: {type: leaf-spine, leaves: 4, npus-per-leaf: 6, bandwidth: 400Gb/s, latency: 1us}
  packet: {congestion-control: timely}
jobs: [{phases: [{flows: incast, size: 8MiB}]}]
