# Each group of a dragonfly sends to the next, by way of a third.
network:
  topology:
    {type: dragonfly, groups: 6, routers-per-group: 3, npus-per-router: 2, bandwidth: 400Gb/s, latency: 1us}
  routing: valiant
jobs: [{phases: [{flows: shift, distance: 6, size: 8MiB}]}]
