# An incast of messages that fit in their windows, so that no cut can slow them.
network:
  topology: {type: leaf-spine, leaves: 4, npus-per-leaf: 12, bandwidth: 400Gb/s, latency: 1us}
jobs: [{phases: [{flows: incast, size: 256KiB}]}]
