# Qwen3 30B-A3B in two pipelines that meet, with its experts over two servers, and one GPU of each layer's
# group getting half as many tokens again.
machine: {preset: dgx-h100, gpus: 32}
network: {backend: flow}
jobs:
  - training:
      model: qwen3-30b-a3b
      sequence: 4096
      global-batch: 64
      precision: fp8
      pipeline-parallel: 2
      schedule: dualpipe
      expert-parallel: 16
      expert-imbalance: 1.5
