# Two jobs share the spines of a three-tier fat-tree, with small flows in the background.
# The training job's steps get longer once the other has started.
seed: 1
network:
  backend: flow
  topology: {type: fat-tree, radix: 8, oversubscription: 2, bandwidth: 400Gb/s, latency: 1us}
jobs:
  - name: training
    npus: 32
    placement: spread
    steps: 10
    jitter: 2%
    data-parallel: {forward: 200us, gradients: 32MiB, buckets: 4}
  - name: neighbour
    npus: 96
    start: 8ms
    steps: 4
    phases:
      - {flows: permutation, size: 32MiB}
mice: {interval: 5us, size: [1KB, 64KB]}
