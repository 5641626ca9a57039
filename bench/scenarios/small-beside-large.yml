# Small all-reduces wait in the queues that the long flows of another job keep.
network:
  topology:
    {type: leaf-spine, leaves: 2, npus-per-leaf: 8, spines: 1, oversubscription: 4, bandwidth: 400Gb/s, latency: 1us}
jobs:
  - {placement: [0-3, 8-11], npus: 8, phases: [{flows: shift, distance: 4, size: 8MiB}]}
  - {placement: [4-7, 12-15], npus: 8, steps: 40, phases: [{collective: all-reduce, size: 32KiB}]}
