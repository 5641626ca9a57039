# Its runs were published by NVIDIA (ai-dynamo/aiconfigurator, 095f58a51c4c; Apache-2.0).
# Fitted to 90 runs of 1 model, starting from blackwell.
format: 1
serving:
  matmul-efficiency: 94.3%
  fp4-matmul-efficiency: 172%
  weight-efficiency: 88.6%
  fp4-weight-efficiency: 79.4%
  expert-matmul-efficiency: 28.7%
  expert-weight-efficiency: 87.9%
  expert-spread: 83.6%
  prompt-attention-efficiency: 39.2%
  decode-attention-efficiency: 88.3%
  latent-attention-efficiency: 65.3%
  elementwise-efficiency: 224%
  layer-overhead: 34.8us
  expert-layer-overhead: 19.7us
  latent-layer-overhead: 12.9us
  fp4-layer-overhead: 4.7us
  launch-time: 695us
  expert-launch-time: 1340us
  decode-launch-time: 15.9us
  expert-decode-launch-time: 69.6us
  iteration-overhead: 335us
  sequence-overhead: 11.9us
  scale-up-efficiency: 39.4%
  scale-out-efficiency: 48.6%
  all-reduce-latency: 2.55us
  all-to-all-latency: 7.81us
  scale-out-latency: 37.1us
  request-overhead: 7720us
  prompt-token-overhead: 0.459us
  response-lag: 13.2%
  benchmark-rounds: 8.18
