# Rings and an all-to-all, placed at random, share oversubscribed uplinks.
network:
  topology:
    {type: leaf-spine, leaves: 4, npus-per-leaf: 8, spines: 2, oversubscription: 2, bandwidth: 400Gb/s, latency: 1us}
jobs:
  - {npus: 16, placement: random, data-parallel: {forward: 100us, gradients: 32MiB, buckets: 2}}
  - {npus: 16, placement: random, steps: 2, phases: [{compute: 50us}, {collective: all-to-all, size: 16MiB}]}
