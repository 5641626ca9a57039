# A dense model under tensor, pipeline and data parallelism.
network:
  topology:
    {type: rail-optimised, servers: 4, npus-per-server: 4,
     scale-up: {bandwidth: 450GB/s, latency: 500ns}, bandwidth: 400Gb/s, latency: 1us}
jobs:
  - transformer:
      {layers: 4, hidden: 2048, sequence: 1024, tensor-parallel: 4, pipeline-parallel: 2, flops: 400TFLOP/s}
