# Servers with a credit-based switch that reduces, joined by RoCE.
network:
  backend: packet
  topology:
    type: rail-optimised
    servers: 4
    npus-per-server: 8
    scale-up: {bandwidth: 450GB/s, latency: 100ns}
    bandwidth: 400Gb/s
    latency: 1us
  flit: {size: 256, router-delay: 50ns}
system:
  all-reduce-implementation: [inNetwork, ring]
jobs:
  - name: experts
    phases:
      - {collective: all-to-all, size: 1MiB}
      - {collective: all-reduce, size: 4MiB}
