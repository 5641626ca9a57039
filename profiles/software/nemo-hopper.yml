# NeMo on H100, as NVIDIA tunes it. Its runs were measured by NVIDIA (NVIDIA/dgxc-benchmarking, Apache-2.0 and MIT).
# Fitted to 92 runs of 5 models, starting from first-guess.
format: 1
training:
  matmul-efficiency: 89.4%
  low-precision-efficiency: 118%
  expert-efficiency: 97.7%
  attention-efficiency: 97.5%
  elementwise-efficiency: 80.6%
  launch-time: 69.6us
  step-overhead: 11200us
  scale-up-efficiency: 70.9%
  scale-out-efficiency: 98.8%
  collective-latency: 9.35us
  overlap-slowdown: 14.3%
  tensor-overlap: 56.2%
  context-overlap: 76.8%
  expert-overlap: 48.8%
  pipeline-overlap: 54.2%
  data-overlap: 62.1%
