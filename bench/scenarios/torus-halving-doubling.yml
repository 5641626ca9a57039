# Halving-doubling on a torus, where distant partners share links.
network:
  topology: {type: torus, sizes: [8, 8], bandwidth: 400Gb/s, latency: 500ns}
system: {all-reduce-implementation: [halvingDoubling, halvingDoubling], local-mem-bw: 3350}
jobs: [{phases: [{compute: 100us, jitter: 5%}, {collective: all-reduce, size: 128MiB}]}]
