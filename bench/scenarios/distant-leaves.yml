# Two halves joined by long links. Messages that cross end unevenly, and the rings after them bunch.
network:
  topology:
    {type: leaf-spine, leaves: 2, npus-per-leaf: 8, spines: 1, oversubscription: 4, uplink: {latency: 100us},
     bandwidth: 400Gb/s, latency: 1us}
jobs: [{phases: [{collective: all-reduce, size: 256MiB}]}]
