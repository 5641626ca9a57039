# Every NPU sends to the next leaf, through uplinks with half the capacity of the NPUs' own links.
# Set the oversubscription to 1 and the step takes half as long.
network:
  backend: flow
  topology:
    type: leaf-spine
    leaves: 8
    npus-per-leaf: 16
    spines: 1
    oversubscription: 2:1
    bandwidth: 400Gb/s
    latency: 1us
jobs:
  - name: shuffle
    phases:
      - {flows: shift, distance: 16, size: 64MiB}
