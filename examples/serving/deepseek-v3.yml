# DeepSeek-V3, disaggregated, on two racks of 72. With `--set machine.preset=dgx-b200`, the same GPUs are in servers
# of 8. See docs/serving.md.
machine: {preset: gb200-nvl72, gpus: 144}
network: {backend: flow}
jobs:
  - name: chat
    serving:
      model: deepseek-v3
      gpu: gb200
      precision: fp8
      software: {like: trtllm-blackwell, release: 0.8.1.post2}
      prefill: {replicas: 10, attention-data-parallel: 8}
      decode: {replicas: 2, attention-data-parallel: 32}
      requests:
        clients: 1024
        duration: 90s
        warm-up: 40s
        input: {least: 1000, most: 3000}
        output: {least: 100, most: 900}
      objectives: {first-token: 2s, token: 33ms}
