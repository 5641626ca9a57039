# How fast does this machine answer these requests?
#
#   orrery check --scenario FILE    shows what the preset expands to, and estimates the cost of a run
#   orrery run --scenario FILE      simulates, and writes results.h5
#   orrery keys job.serving         lists every key of this job; 'orrery keys requests' those of its load

machine:
  preset: dgx-h100          # servers of 8 GPUs on a rail-optimised fabric; 'orrery keys machine' lists the others
  gpus: 8

jobs:
  - name: chat
    serving:
      model: llama3-70b     # a preset, the path of a Hugging Face config.json, or a map of sizes
      precision: fp8

      # The GPUs of one replica. As many replicas run as fit: here 8 / 4 = 2.
      tensor-parallel: 4
      max-requests: 256     # in a replica's batch
      # To give prompts and answers replicas of their own:
      # prefill: {replicas: 1}
      # decode: {replicas: 1}

      requests:
        rate: 8/s           # Poisson arrivals; for a closed loop, give 'clients' instead
        duration: 30s
        warm-up: 5s         # left out of the figures
        input: {mean: 1000, deviation: 500, most: 4096}   # the tokens of a prompt; a plain number fixes them
        output: {mean: 200, most: 1024}                   # and of an answer

      # A request that meets these counts as goodput.
      objectives:
        first-token: 500ms
        token: 30ms
