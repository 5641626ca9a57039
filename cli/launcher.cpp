#include "cli/launcher.h"

#include <fmt/core.h>

#include <cstdlib>

#include "support/error.h"
#include "support/text/text.h"

namespace orrery {
namespace {

double number_in_environment(const char* name) {
  const char* value = std::getenv(name);
  return value != nullptr ? parse_number(value).value_or(0) : 0;
}

}  // namespace

void require_joined_tasks(const Ranks& ranks) {
  // Trust Open MPI's own variables first: inside a Slurm allocation, mpirun's ranks inherit the
  // task count of the job step that started its daemons.
  if (ranks.size() > 1 || number_in_environment("OMPI_COMM_WORLD_SIZE") == 1 ||
      number_in_environment("ORRERY_SEPARATE_TASKS") != 0)
    return;
  // In the shell of 'srun --pty', the other tasks have no terminal. If they run this too, they are refused.
  if (std::getenv("SLURM_PTY_PORT") != nullptr && number_in_environment("SLURM_PROCID") == 0) return;
  // SLURM_NTASKS would not do, since a batch script has it too. The others are those of MPICH and
  // Intel MPI, MVAPICH, Flux, and LSF's jsrun.
  for (const char* name :
       {"SLURM_STEP_NUM_TASKS", "PMI_SIZE", "MV2_COMM_WORLD_SIZE", "FLUX_JOB_SIZE", "JSM_NAMESPACE_SIZE"}) {
    const double tasks = number_in_environment(name);
    if (tasks <= 1) continue;
    throw Error(
        ExitCode::bad_input,
        fmt::format(
            "{} says that this is one of {:g} tasks, but their launcher gave them no Open MPI, so each "
            "would simulate everything and write the same file; use 'srun --mpi=pmix' or Open MPI's "
            "mpirun, or set ORRERY_SEPARATE_TASKS=1 if each task has a run of its own",
            name, tasks));
  }
}

}  // namespace orrery
