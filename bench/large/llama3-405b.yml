# The batch and the degrees of Meta's run on 16,384 GPUs (arXiv:2407.21783, table 4).
machine: {preset: dgx-h100, gpus: 16384}
network: {backend: flow}
jobs:
  - jitter: 1%
    training: {model: llama3-405b, sequence: 8192, global-batch: 2048, tensor-parallel: 8, pipeline-parallel: 16}
