# An all-to-all that overloads the uplinks, and through ECMP some links down from the spines too.
network:
  topology:
    {type: leaf-spine, leaves: 4, npus-per-leaf: 8, spines: 4, oversubscription: 2, bandwidth: 400Gb/s, latency: 1us}
jobs: [{phases: [{collective: all-to-all, size: 16MiB}]}]
