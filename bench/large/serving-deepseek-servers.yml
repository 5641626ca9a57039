machine: {preset: dgx-h200, gpus: 1024}
jobs:
  - serving: {model: deepseek-v3, precision: fp8,
              prefill: {replicas: 48, attention-data-parallel: 8}, decode: {attention-data-parallel: 32},
              requests: {rate: 500/s, duration: 60s, input: {mean: 2048, deviation: 1500}, output: {mean: 256, most: 512}}}
