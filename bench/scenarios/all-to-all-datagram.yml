# An all-to-all of datagrams, which each NPU sends one message after another.
network:
  topology: {type: leaf-spine, leaves: 4, npus-per-leaf: 4, bandwidth: 400Gb/s, latency: 1us}
  packet: {transport: datagram, buffer: unlimited}
jobs: [{phases: [{flows: all-to-all, size: 1MiB}]}]
