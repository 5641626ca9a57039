# An incast that overflows a small buffer without PFC: losses and timeouts.
network:
  topology: {type: leaf-spine, leaves: 4, npus-per-leaf: 6, bandwidth: 400Gb/s, latency: 1us}
  packet: {pfc: off, buffer: 4MiB}
jobs: [{phases: [{flows: incast, size: 2MiB}]}]
