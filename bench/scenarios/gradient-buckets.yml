# The all-reduces of four buckets overlap on the same rings.
network:
  topology:
    {type: leaf-spine, leaves: 4, npus-per-leaf: 8, spines: 2, oversubscription: 2, bandwidth: 400Gb/s, latency: 1us}
jobs: [{data-parallel: {forward: 200us, gradients: 64MiB, buckets: 4}}]
