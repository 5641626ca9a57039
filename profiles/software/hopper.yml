# The default for H100 and H200. Its runs were measured by NVIDIA (NVIDIA/dgxc-benchmarking, Apache-2.0 and MIT;
# NVIDIA-NeMo/Megatron-Bridge, Apache-2.0), MosaicML (mosaicml/llm-foundry, Apache-2.0), Meta and Trainy
# (pytorch/torchtitan, BSD-3-Clause), and Meta (arXiv:2407.21783).
# Fitted to 176 runs of 11 models, starting from first-guess.
format: 1
training:
  matmul-efficiency: 80.6%
  low-precision-efficiency: 132%
  expert-efficiency: 98.4%
  attention-efficiency: 49.4%
  elementwise-efficiency: 101%
  launch-time: 27.6us
  step-overhead: 11900us
  scale-up-efficiency: 65.9%
  scale-out-efficiency: 79.4%
  collective-latency: 9.12us
  overlap-slowdown: 16.2%
  tensor-overlap: 53.2%
  context-overlap: 77.1%
  expert-overlap: 50.3%
  pipeline-overlap: 52.8%
  data-overlap: 55.4%
