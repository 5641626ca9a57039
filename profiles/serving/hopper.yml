# Its runs were published by NVIDIA (ai-dynamo/aiconfigurator, 095f58a51c4c; Apache-2.0).
# Fitted to 529 runs of 5 models, starting from first-guess.
format: 1
serving:
  matmul-efficiency: 87.9%
  fp4-matmul-efficiency: 100%
  weight-efficiency: 94.7%
  fp4-weight-efficiency: 100%
  expert-matmul-efficiency: 21.9%
  expert-weight-efficiency: 107%
  divided-expert-efficiency: 103%
  expert-spread: 87.2%
  prompt-attention-efficiency: 172%
  decode-attention-efficiency: 73.5%
  latent-attention-efficiency: 41.8%
  elementwise-efficiency: 264%
  layer-overhead: 24.1us
  expert-layer-overhead: 29.2us
  latent-layer-overhead: 26.9us
  fp4-layer-overhead: 8us
  launch-time: 208us
  expert-launch-time: 1520us
  decode-launch-time: 14.6us
  expert-decode-launch-time: 88.5us
  iteration-overhead: 706us
  sequence-overhead: 28.1us
  scale-up-efficiency: 89%
  scale-out-efficiency: 84.9%
  all-reduce-latency: 2.71us
  all-to-all-latency: 16.3us
  scale-out-latency: 41.1us
  request-overhead: 36200us
  prompt-token-overhead: 0.858us
  open-request-overhead: 858us
  response-lag: 50%
  benchmark-rounds: 11.9
