# Its runs were published by NVIDIA (ai-dynamo/aiconfigurator, 095f58a51c4c; Apache-2.0).
# Fitted to 623 runs of 2 models, starting from first-guess.
format: 1
serving:
  matmul-efficiency: 95.5%
  fp4-matmul-efficiency: 156%
  weight-efficiency: 87.5%
  fp4-weight-efficiency: 114%
  expert-matmul-efficiency: 28.7%
  expert-weight-efficiency: 87.9%
  expert-spread: 83.6%
  prompt-attention-efficiency: 117%
  decode-attention-efficiency: 77.9%
  latent-attention-efficiency: 65.3%
  elementwise-efficiency: 223%
  layer-overhead: 30.6us
  expert-layer-overhead: 19.7us
  latent-layer-overhead: 12.9us
  fp4-layer-overhead: 1.96us
  launch-time: 320us
  expert-launch-time: 1340us
  decode-launch-time: 16.3us
  expert-decode-launch-time: 69.6us
  iteration-overhead: 320us
  sequence-overhead: 11.2us
  scale-up-efficiency: 67.6%
  scale-out-efficiency: 48.6%
  all-reduce-latency: 2.46us
  all-to-all-latency: 7.81us
  scale-out-latency: 37.1us
  request-overhead: 9580us
  prompt-token-overhead: 0.517us
  response-lag: 92.2%
  benchmark-rounds: 3.68
