machine: {preset: gb200-nvl72, gpus: 1080}
jobs:
  - serving: {model: deepseek-v3, precision: fp8,
              prefill: {replicas: 45, attention-data-parallel: 8}, decode: {attention-data-parallel: 72},
              requests: {rate: 1000/s, duration: 60s, input: {mean: 2048, deviation: 1500}, output: {mean: 256, most: 512}}}
