# Two sites, 20 km apart, exchange flows over one link.
network:
  topology:
    {type: leaf-spine, leaves: 2, npus-per-leaf: 4, spines: 1, oversubscription: 2, uplink: {latency: 50us},
     bandwidth: 400Gb/s, latency: 1us}
jobs: [{phases: [{flows: shift, distance: 4, size: 64MiB}]}]
