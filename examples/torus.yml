# A 4 x 4 x 4 torus, whose all-reduce runs a ring along each dimension. For a mesh, change the type.
network:
  backend: flow
  routing: dimension-order
  topology: {type: torus, sizes: [4, 4, 4], bandwidth: 50GB/s, latency: 500ns}
system:
  preferred-dataset-splits: 6
  inter-dimension-scheduling: themis   # keeps all three dimensions busy
jobs:
  - name: training
    steps: 3
    phases:
      - {collective: all-reduce, size: 128MiB, overlap: true}
      - {compute: 1ms, jitter: 5%}
