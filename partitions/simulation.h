#pragma once

#include <string>

#include "engine/ranks.h"
#include "partitions/inputs.h"
#include "partitions/run_summary.h"

namespace orrery {

struct RunOptions {
  std::string output = "results.h5";
  /// Recorded in the results.
  std::string command_line;
};

/// Collective. Reads the inputs, simulates them and writes the results. On a fault of the input, a workload
/// that cannot finish or a file that cannot be written, all ranks throw the same SharedError.
RunSummary simulate(const Ranks& ranks, const Inputs& inputs, const RunOptions& options,
                    RunObserver& observer);

struct Plan;

/// Collective. Reads and validates every input, and simulates nothing. Only the root gets the plan.
Plan check(const Ranks& ranks, const Inputs& inputs, int planned_ranks, RunObserver& observer);

}  // namespace orrery
