# The default for B200 to GB300. Its runs were measured by NVIDIA (NVIDIA/dgxc-benchmarking, MIT;
# NVIDIA-NeMo/Megatron-Bridge, Apache-2.0).
# Fitted to 99 runs of 6 models, starting from first-guess.
format: 1
training:
  matmul-efficiency: 85.1%
  low-precision-efficiency: 105%
  expert-efficiency: 115%
  attention-efficiency: 88%
  elementwise-efficiency: 93.1%
  launch-time: 31.9us
  step-overhead: 10300us
  scale-up-efficiency: 69.4%
  scale-out-efficiency: 82.7%
  collective-latency: 9.87us
  overlap-slowdown: 15.6%
  tensor-overlap: 44.7%
  context-overlap: 69.5%
  expert-overlap: 48.6%
  pipeline-overlap: 48.7%
  data-overlap: 82.8%
