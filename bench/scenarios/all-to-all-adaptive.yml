# An all-to-all that adaptive routing spreads over oversubscribed uplinks.
network:
  topology:
    {type: leaf-spine, leaves: 4, npus-per-leaf: 6, spines: 3, oversubscription: 2, bandwidth: 400Gb/s, latency: 1us}
  packet: {load-balancing: adaptive}
jobs: [{phases: [{collective: all-to-all, size: 24MiB}]}]
