# Fifteen NPUs send to one, packet by packet, under DCQCN with PFC. Try hpcc, or `transport: tcp` alone.
network:
  backend: packet
  topology: {type: leaf-spine, leaves: 4, npus-per-leaf: 4, bandwidth: 100Gb/s, latency: 1us}
  packet:
    congestion-control: dcqcn
    buffer: 4MiB
    queue-samples: 10us
jobs:
  - name: incast
    phases:
      - {flows: incast, to: 0, size: 2MiB}
