machine: {preset: dgx-h100, gpus: 1024}
jobs:
  - serving: {model: llama3-70b, precision: fp8, tensor-parallel: 8,
              requests: {rate: 1000/s, duration: 60s, input: {mean: 1024, deviation: 800}, output: {mean: 256, most: 1024}}}
