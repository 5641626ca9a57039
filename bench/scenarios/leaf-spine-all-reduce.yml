# One ring over a whole leaf-spine, which meets next to no contention.
network:
  topology: {type: leaf-spine, leaves: 8, npus-per-leaf: 16, bandwidth: 400Gb/s, latency: 1us}
system: {all-reduce-implementation: ring, local-mem-bw: 3350}
jobs: [{phases: [{compute: 100us, jitter: 5%}, {collective: all-reduce, size: 128MiB}]}]
