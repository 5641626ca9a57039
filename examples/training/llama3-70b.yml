machine: {preset: dgx-h100, gpus: 256}
network: {backend: flow}
jobs:
  - training:
      model: llama3-70b
      sequence: 8192
      global-batch: 128
      tensor-parallel: 8
      pipeline-parallel: 4
      tokens: 15T
