# The default for A100. Its runs were measured by MosaicML (mosaicml/llm-foundry, Apache-2.0), the VIA Research Group at
# KAIST (VIA-Research/vTrain, MIT), Stas Bekman (bigscience-workshop/bigscience, Apache-2.0) and Korthikanti et al. (2022).
# Fitted to 454 runs of 24 models, starting from first-guess.
format: 1
training:
  matmul-efficiency: 87.8%
  low-precision-efficiency: 100%
  expert-efficiency: 100%
  attention-efficiency: 69.5%
  elementwise-efficiency: 140%
  launch-time: 52us
  step-overhead: 6590us
  scale-up-efficiency: 71.4%
  scale-out-efficiency: 46.7%
  collective-latency: 10.3us
  overlap-slowdown: 16.7%
  tensor-overlap: 44%
  context-overlap: 70%
  expert-overlap: 50%
  pipeline-overlap: 49%
  data-overlap: 79.2%
