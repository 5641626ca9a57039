# Long flows that cross each other on a torus.
network:
  topology: {type: torus, sizes: [6, 6], bandwidth: 400Gb/s, latency: 1us}
jobs: [{phases: [{flows: permutation, size: 16MiB}]}]
