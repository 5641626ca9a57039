# Four replicas of Llama 3 70B on two servers, under Poisson arrivals.
machine: {preset: dgx-h100, gpus: 16}
jobs:
  - name: chat
    serving:
      model: llama3-70b
      precision: fp8
      tensor-parallel: 4
      requests:
        rate: 20/s
        duration: 60s
        warm-up: 10s
        input: {mean: 1500, deviation: 1200, most: 8192}
        output: {mean: 250, most: 1024}
      objectives: {first-token: 500ms, token: 30ms}
