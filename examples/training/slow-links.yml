# One layer of a mixture of experts on 64 H100s, whose all-to-alls cross the spines. Some links there have
# fallen to a quarter of their rate, and routing does not know. See docs/ultra-ethernet.md.
machine: {preset: dgx-h100, gpus: 64}
network:
  backend: packet
  topology: {servers-per-leaf: 4, spines: 4}
  packet: {transport: uet, load-balancing: reps, in-server: flows}
  faults: [{random: 10%, speed: 25%, avoid: false}]
jobs:
  - training:
      model: {like: qwen3-30b-a3b, layers: 1, vocabulary: 1024}
      sequence: 2048
      global-batch: 64
      expert-parallel: 64
