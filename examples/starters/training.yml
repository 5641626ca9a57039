# How long does a step of this model take on this machine?
#
#   orrery check --scenario FILE    shows what the preset expands to, and estimates the cost of a run
#   orrery run --scenario FILE      simulates, and writes results.h5
#   orrery plan --scenario FILE     searches for a better layout than the one below
#   orrery keys job.training        lists every key of this job, with its range and default

machine:
  preset: dgx-h100          # servers of 8 GPUs on a rail-optimised fabric; 'orrery keys machine' lists the others
  gpus: 32

network:
  backend: flow             # flows share links; analytical is faster, and has no contention
  # Any key of the preset can be changed, as in:
  # topology: {bandwidth: 200Gb/s}

jobs:
  - name: pretraining
    training:
      model: llama3-8b      # a preset, the path of a Hugging Face config.json, or a map of sizes
      sequence: 8192        # tokens
      global-batch: 64      # sequences in a step
      micro-batch: 1
      precision: bf16

      # The layout. The GPUs that these leave are data-parallel replicas: here 32 / (2 x 2) = 8.
      tensor-parallel: 2
      pipeline-parallel: 2
      schedule: 1f1b
      # expert-parallel: 8  # for a model with experts, such as mixtral-8x7b

      # If it does not fit in memory, raise zero (3 is FSDP), or recompute selective or full.
      zero: 1
      recompute: none

      tokens: 1T            # of the whole training, so that the summary gives its length in days
