# An all-reduce in four chunks over rings that switches join.
network:
  topology:
    type: dimensions
    dimensions:
      - {shape: ring, size: 4, bandwidth: 200GB/s, latency: 500ns}
      - {shape: switch, size: 8, bandwidth: 200Gb/s, latency: 2us}
system: {collective-optimization: localBWAware, preferred-dataset-splits: 4}
jobs: [{phases: [{collective: all-reduce, size: 32MiB}]}]
