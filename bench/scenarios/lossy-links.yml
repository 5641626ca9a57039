# Links lose one packet in ten thousand, and RoCE goes back N.
network:
  topology: {type: leaf-spine, leaves: 4, npus-per-leaf: 4, bandwidth: 400Gb/s, latency: 1us}
  packet: {error-rate: 0.01%}
jobs: [{phases: [{flows: shift, distance: 1, size: 32MiB}]}]
