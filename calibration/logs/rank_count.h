#pragma once

#include "calibration/logs/runs.h"
#include "calibration/measurements.h"
#include "support/warnings.h"

namespace orrery {

/// The ranks that the times of a run are of.
struct RankCount {
  std::uint32_t gpus = 0;
  std::uint32_t nodes = 0;
  /// What says so, and how far the bus bandwidth confirms it.
  std::string source;
};

/// Whether each process ran the test alone, as they do if it was built without MPI.
bool ran_on_one_gpu(const LoggedRun& run);

/// Counts by the list of ranks, and checks that against the bus bandwidth. For a list that is
/// shortened or missing, it takes the one count that agrees with all the evidence, or else the hints,
/// or else `before`, the count of the run before in the same file. Throws InputError if none does.
RankCount count_ranks(const Place& place, const LoggedRun& run, CollectiveKind kind, const RunHints& hints,
                      const std::optional<RankCount>& before, Warnings& warnings);

}  // namespace orrery
