# A mixture of experts whose all-to-alls cross oversubscribed uplinks.
network:
  topology:
    {type: leaf-spine, leaves: 4, npus-per-leaf: 4, spines: 2, oversubscription: 2, bandwidth: 400Gb/s, latency: 1us}
jobs:
  - transformer: {layers: 2, hidden: 1024, sequence: 4096, experts: 16, expert-parallel: 16, flops: 400TFLOP/s}
