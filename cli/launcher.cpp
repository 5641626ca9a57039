#include "cli/launcher.h"

#include <fmt/core.h>
#include <unistd.h>

#include <CLI/CLI.hpp>
#include <algorithm>
#include <csignal>
#include <cstdlib>
#include <filesystem>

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

void start_again_under(const std::string& launcher, const std::string& option,
                       const std::vector<std::string>& words) {
  if (std::getenv("OMPI_COMM_WORLD_SIZE") != nullptr || std::getenv("PMIX_RANK") != nullptr)
    throw InputError({option}, "is given under a launcher already; leave out one of the two");
  std::vector<std::string> command = CLI::detail::split_up(launcher);
  if (command.empty()) throw InputError({option}, "is empty; give a command such as 'mpirun -np 8'");
  command.push_back(std::filesystem::read_symlink("/proc/self/exe"));
  for (std::size_t i = 0; i < words.size(); ++i) {
    if (words[i] == option) {
      ++i;
    } else if (!words[i].starts_with(option + "=")) {
      command.push_back(words[i]);
    }
  }
  std::vector<char*> pointers(command.size() + 1);
  std::ranges::transform(command, pointers.begin(), [](std::string& word) { return word.data(); });
  // The launcher would inherit the signals that are held while the command line is read.
  sigset_t none;
  sigemptyset(&none);
  sigprocmask(SIG_SETMASK, &none, nullptr);
  execvp(pointers[0], pointers.data());
  throw InputError({option},
                   in_quotes(command[0]) + " is not a program on PATH; install it, or give its path");
}

}  // namespace orrery
