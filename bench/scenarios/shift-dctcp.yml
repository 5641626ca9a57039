# Each leaf sends to the next over one uplink, under DCTCP.
network:
  topology:
    {type: leaf-spine, leaves: 3, npus-per-leaf: 6, spines: 1, oversubscription: 3, bandwidth: 400Gb/s, latency: 1us}
  packet: {congestion-control: dctcp}
jobs: [{phases: [{flows: shift, distance: 6, size: 16MiB}]}]
