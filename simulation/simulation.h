#pragma once

#include <functional>
#include <string>
#include <vector>

#include "engine/sync/ranks.h"
#include "simulation/inputs/inputs.h"
#include "simulation/run_summary.h"

namespace orrery {

/// Where a run writes, and when it stops.
struct RunOptions {
  std::string output = "results.h5";
  /// Recorded in the results.
  std::string command_line;

  /// If the run has not finished by this simulated time, it ends with partial results, and saves a
  /// checkpoint if `checkpoint` is set.
  Instant until = Instant::never();
  /// The checkpoint's path; empty for none. The two times below are in seconds of wall time, and 0
  /// means never.
  std::string checkpoint = {};
  double checkpoint_every = 0;
  double wall_limit = 0;
  /// Polled on each rank every few milliseconds. Returning true ends the run as the wall limit
  /// does, with a checkpoint and `ExitCode::stopped`.
  std::function<bool()> is_told_to_stop = {};
  /// Leaves out the other files that the inputs ask for: ns-3's logs, and memory traces.
  bool writes_results_only = false;
  /// Once the results are written, the run is repeated with each of these changes: `scale-up`, `fabric`,
  /// `oversubscription`, `latency`, `jitter` or `stragglers`. It cannot go with `until` or `checkpoint`.
  std::vector<std::string> what_ifs = {};
};

/// Collective. Reads the inputs, simulates them and writes the results. On a fault of the input, a
/// workload that cannot finish or a file that cannot be written, all ranks throw the same
/// SharedError.
RunSummary simulate(const Ranks& ranks, const Inputs& inputs, const RunOptions& options,
                    RunObserver& observer);

/// Collective. Resumes from a checkpoint, on any number of ranks, in the directory where the run
/// was started. An empty `options.output` is set to the original run's.
RunSummary resume(const Ranks& ranks, const std::string& checkpoint, RunOptions& options,
                  RunObserver& observer);

struct Plan;

/// Collective. Reads and validates every input, and simulates nothing. Only the root gets the plan.
Plan check(const Ranks& ranks, const Inputs& inputs, int planned_ranks, RunObserver& observer);

}  // namespace orrery
