# How long do these collectives take on this fabric?
#
#   orrery check --scenario FILE        shows the fabric and its bill of materials, and estimates the cost of a run
#   orrery run --scenario FILE          simulates, and writes results.h5
#   orrery keys topology.leaf-spine     lists every key of this topology; 'orrery keys job.phases' those of the job
#   orrery sweep --scenario FILE --vary network.topology.oversubscription=1,2,4

network:
  backend: flow             # flows share links; analytical has no contention, and packet has queues and RoCE
  topology:
    type: leaf-spine        # or fat-tree, rail-optimised, dragonfly, torus and more, each with its own keys
    leaves: 4
    npus-per-leaf: 8
    oversubscription: 2     # a leaf's capacity down over its capacity up
    bandwidth: 400Gb/s      # a small b is bits, and a large one bytes
    latency: 1us            # of each link
  # To make a link between two switches slow:
  # faults: [{link: [leaf 0, spine 0], speed: 50%}]

system:
  algorithm: auto           # chosen for each size and fabric; or ring, direct, halvingDoubling and more

jobs:
  - name: collectives
    steps: 2
    phases:                 # each step runs these in order, on all NPUs
      - {compute: 1ms}
      - {collective: all-reduce, size: 256MiB}
      - {collective: all-to-all, size: 32MiB}
      - {collective: all-gather, size: 64MiB, group: 8}   # in four groups of 8 neighbours
