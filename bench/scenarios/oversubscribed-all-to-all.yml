# An all-to-all whose flows collide on uplinks of half the capacity.
network:
  topology: {type: leaf-spine, leaves: 4, npus-per-leaf: 16, spines: 4, oversubscription: 2, bandwidth: 400Gb/s, latency: 1us}
jobs: [{phases: [{compute: 100us, jitter: 5%}, {collective: all-to-all, size: 128MiB}]}]
