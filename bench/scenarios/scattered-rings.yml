# Short steps round a ring whose members lie at random in a fat-tree.
network:
  topology: {type: fat-tree, radix: 8, bandwidth: 400Gb/s, latency: 1us}
system: {all-gather-implementation: ring}
jobs: [{npus: 64, placement: random, steps: 4, phases: [{collective: all-gather, size: 1MiB}]}]
