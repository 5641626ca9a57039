# An all-to-all of single packets, in which latency counts most.
network:
  topology: {type: fat-tree, radix: 6, bandwidth: 400Gb/s, latency: 1us}
jobs: [{phases: [{collective: all-to-all, size: 128KiB}]}]
