# Its runs were published by NVIDIA (ai-dynamo/aiconfigurator, 095f58a51c4c; Apache-2.0).
# Fitted to 90 runs of 1 model, starting from blackwell.
format: 1
serving:
  matmul-efficiency: 99.1%
  fp4-matmul-efficiency: 200%
  weight-efficiency: 87.3%
  fp4-weight-efficiency: 79.3%
  expert-matmul-efficiency: 38.1%
  expert-weight-efficiency: 93.8%
  divided-expert-efficiency: 87%
  expert-spread: 73.9%
  prompt-attention-efficiency: 31.9%
  decode-attention-efficiency: 97.3%
  latent-attention-efficiency: 59.6%
  elementwise-efficiency: 173%
  layer-overhead: 32.6us
  expert-layer-overhead: 24.8us
  latent-layer-overhead: 15.5us
  fp4-layer-overhead: 5.39us
  launch-time: 550us
  expert-launch-time: 1170us
  decode-launch-time: 14.3us
  expert-decode-launch-time: 52us
  iteration-overhead: 360us
  sequence-overhead: 16.9us
  scale-up-efficiency: 43.7%
  scale-out-efficiency: 78.8%
  all-reduce-latency: 2.88us
  all-to-all-latency: 27.1us
  scale-out-latency: 35.8us
  request-overhead: 18600us
  prompt-token-overhead: 0.758us
  open-request-overhead: 826us
  response-lag: 11.9%
  benchmark-rounds: 10.6
