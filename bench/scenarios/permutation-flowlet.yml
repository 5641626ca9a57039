# A permutation that changes paths every 64 packets.
network:
  topology:
    {type: leaf-spine, leaves: 4, npus-per-leaf: 8, spines: 4, oversubscription: 2, bandwidth: 400Gb/s, latency: 1us}
  packet: {load-balancing: flowlet, flowlet-packets: 64}
jobs: [{phases: [{flows: permutation, size: 8MiB}]}]
