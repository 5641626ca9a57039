# The default for B200 to GB300. Its runs were measured by NVIDIA (NVIDIA/dgxc-benchmarking, MIT;
# NVIDIA-NeMo/Megatron-Bridge, Apache-2.0).
# Fitted to 99 runs of 6 models, starting from first-guess.
format: 1
training:
  matmul-efficiency: 85.1%
  low-precision-efficiency: 105%
  expert-efficiency: 116%
  attention-efficiency: 87.9%
  elementwise-efficiency: 93.9%
  launch-time: 31.7us
  step-overhead: 10300us
  scale-up-efficiency: 69.3%
  scale-out-efficiency: 82.4%
  collective-latency: 9.86us
  overlap-slowdown: 15.6%
  tensor-overlap: 44.6%
  context-overlap: 69.4%
  expert-overlap: 49.1%
  pipeline-overlap: 48.6%
  data-overlap: 82.8%
