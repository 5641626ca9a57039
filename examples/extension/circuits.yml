# For the program that this folder builds. Each round has a new partner, and so a retune; `ring` needs just one.
network:
  backend: circuit
  circuit: {retune: 10us}
  topology: {type: leaf-spine, leaves: 4, npus-per-leaf: 4, bandwidth: 50GB/s, latency: 1us}
system:
  all-reduce-implementation: recursiveDoubling
jobs:
  - name: training
    phases:
      - {collective: all-reduce, size: 1MB}
