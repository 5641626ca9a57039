# An all-reduce in the switches.
network:
  topology: {type: leaf-spine, leaves: 4, npus-per-leaf: 8, bandwidth: 400Gb/s, latency: 1us}
system: {all-reduce-implementation: inNetwork}
jobs: [{phases: [{collective: all-reduce, size: 16MiB}]}]
