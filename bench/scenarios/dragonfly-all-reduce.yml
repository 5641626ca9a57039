# An all-reduce whose last level crowds the global links of a dragonfly.
network:
  topology:
    {type: dragonfly, groups: 4, routers-per-group: 3, npus-per-router: 3, bandwidth: 400Gb/s, latency: 1us}
jobs: [{phases: [{collective: all-reduce, size: 36MiB}]}]
