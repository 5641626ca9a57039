# A ring whose window is half of what would fill its links.
network:
  topology: {type: leaf-spine, leaves: 4, npus-per-leaf: 4, bandwidth: 400Gb/s, latency: 1us}
  packet: {window: 0.5}
jobs: [{phases: [{collective: all-gather, size: 4MiB}]}]
