#!/bin/bash
#SBATCH --nodes=8 --ntasks-per-node=32 --exclusive --time=02:00:00
# Submit from the top of the checkout, on a file system that all nodes see, after one bench/run has built it.
set -euo pipefail

bench/run strong weak --program build/orrery --launcher 'srun --mpi=pmix --cpu-bind=cores --ntasks' \
  --ranks 1,2,4,8,16,32,64,128,256 --npus 65536 --output "bench-results/$SLURM_JOB_ID"
