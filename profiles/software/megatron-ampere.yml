# Megatron-LM on A100. Its runs are table 5 of Korthikanti et al. (2022), as kept in calculon-ai/calculon (Apache-2.0).
# Fitted to 8 runs of 4 models, starting from first-guess.
format: 1
training:
  matmul-efficiency: 93.5%
  low-precision-efficiency: 100%
  expert-efficiency: 100%
  attention-efficiency: 90%
  elementwise-efficiency: 122%
  launch-time: 43.7us
  step-overhead: 9880us
  scale-up-efficiency: 70.4%
  scale-out-efficiency: 78.8%
  collective-latency: 11.8us
  overlap-slowdown: 15.6%
  tensor-overlap: 22.3%
  context-overlap: 70%
  expert-overlap: 50%
  pipeline-overlap: 47.8%
  data-overlap: 80%
