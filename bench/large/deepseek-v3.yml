# Sixteen stages under DualPipe, with the experts of each over eight servers.
machine: {preset: dgx-h100, gpus: 2048}
network: {backend: flow}
jobs:
  - jitter: 1%
    training: {model: deepseek-v3, sequence: 4096, global-batch: 4096, pipeline-parallel: 16, expert-parallel: 64, schedule: dualpipe, precision: fp8, recompute: full}
