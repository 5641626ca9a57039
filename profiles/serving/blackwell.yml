# Its runs were published by NVIDIA (ai-dynamo/aiconfigurator, 095f58a51c4c; Apache-2.0).
# Fitted to 623 runs of 2 models, starting from first-guess.
format: 1
serving:
  matmul-efficiency: 101%
  fp4-matmul-efficiency: 182%
  weight-efficiency: 87.8%
  fp4-weight-efficiency: 112%
  expert-matmul-efficiency: 38.1%
  expert-weight-efficiency: 93.8%
  divided-expert-efficiency: 87%
  expert-spread: 73.9%
  prompt-attention-efficiency: 91%
  decode-attention-efficiency: 83.2%
  latent-attention-efficiency: 59.6%
  elementwise-efficiency: 154%
  layer-overhead: 29.4us
  expert-layer-overhead: 24.8us
  latent-layer-overhead: 15.5us
  fp4-layer-overhead: 2.07us
  launch-time: 283us
  expert-launch-time: 1170us
  decode-launch-time: 15.5us
  expert-decode-launch-time: 52us
  iteration-overhead: 344us
  sequence-overhead: 9.42us
  scale-up-efficiency: 52.8%
  scale-out-efficiency: 78.8%
  all-reduce-latency: 3.56us
  all-to-all-latency: 27.1us
  scale-out-latency: 35.8us
  request-overhead: 53400us
  prompt-token-overhead: 0.889us
  open-request-overhead: 1530us
  response-lag: 34.9%
  benchmark-rounds: 5.52
