# An all-to-all with one uplink at a quarter of its speed.
network:
  topology: {type: leaf-spine, leaves: 4, npus-per-leaf: 4, bandwidth: 400Gb/s, latency: 1us}
  faults: [{link: [leaf 0, spine 0], speed: 25%}]
jobs: [{phases: [{collective: all-to-all, size: 32MiB}]}]
