#!/bin/bash
#SBATCH --nodes=8 --ntasks-per-node=32 --exclusive --time=02:00:00
# Submit from the top of the checkout, on a file system that all nodes see, after one bench/run has built it.
# Arguments go to bench/run, and take precedence over those below.
set -euo pipefail

# Left alone, srun would spread even a few ranks over all the nodes. $0 is their number.
# shellcheck disable=SC2016
on_fewest_nodes='srun --mpi=pmix --cpu-bind=cores --ntasks=$0 --nodes=$((($0 - 1) / SLURM_NTASKS_PER_NODE + 1)) "$@"'
bench/run strong weak --program build/orrery --launcher "bash -c '$on_fewest_nodes'" \
  --ranks 1,2,4,8,16,32,64,128,256 --npus 65536 --output "bench-results/$SLURM_JOB_ID" "$@"
