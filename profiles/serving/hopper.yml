# Its runs were published by NVIDIA (ai-dynamo/aiconfigurator, 095f58a51c4c; Apache-2.0).
# Fitted to 529 runs of 5 models, starting from first-guess.
format: 1
serving:
  matmul-efficiency: 92.5%
  fp4-matmul-efficiency: 100%
  weight-efficiency: 93.6%
  fp4-weight-efficiency: 100%
  expert-matmul-efficiency: 20.4%
  expert-weight-efficiency: 110%
  expert-spread: 88%
  prompt-attention-efficiency: 180%
  decode-attention-efficiency: 64.9%
  latent-attention-efficiency: 39%
  elementwise-efficiency: 291%
  layer-overhead: 26.3us
  expert-layer-overhead: 29.5us
  latent-layer-overhead: 23.7us
  fp4-layer-overhead: 8us
  launch-time: 236us
  expert-launch-time: 1300us
  decode-launch-time: 14.2us
  expert-decode-launch-time: 95.7us
  iteration-overhead: 642us
  sequence-overhead: 24.7us
  scale-up-efficiency: 81.5%
  scale-out-efficiency: 73.9%
  all-reduce-latency: 2.4us
  all-to-all-latency: 7.1us
  scale-out-latency: 40.5us
  request-overhead: 50400us
  prompt-token-overhead: 0.643us
  response-lag: 44.1%
  benchmark-rounds: 6.98
