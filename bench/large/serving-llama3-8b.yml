machine: {preset: dgx-h100, gpus: 1024}
jobs:
  - serving: {model: llama3-8b, precision: fp8,
              requests: {rate: 10000/s, duration: 60s, input: {mean: 1024, deviation: 800}, output: {mean: 256, most: 1024}}}
