# An all-reduce among background flows.
network:
  topology:
    {type: leaf-spine, leaves: 4, npus-per-leaf: 4, spines: 2, oversubscription: 2, bandwidth: 400Gb/s, latency: 1us}
mice: {interval: 2us, size: [4KB, 256KB]}
jobs: [{phases: [{collective: all-reduce, size: 32MiB}]}]
