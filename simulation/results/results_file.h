#pragma once

#include <chrono>
#include <string>
#include <vector>

#include "partitions/model.h"
#include "simulation/run_summary.h"

namespace orrery {

inline constexpr std::int64_t results_format_version = 1;

/// What goes under `/run`, beyond what the model knows.
struct RunRecord {
  std::string command_line;
  std::chrono::steady_clock::time_point started;
  double simulating_seconds = 0;
  std::vector<std::string> warnings;
  std::vector<std::string> arguments = {};
  /// Until the first event.
  double start_up_seconds = 0;
  /// See CheckpointHeader.
  bool has_fronts_and_traffic = true;
};

/// Collective. Gathers the results of a model that has run into one HDF5 file.
RunSummary write_results(const Model& model, const std::string& path, const RunRecord& record,
                         RunObserver& observer);

}  // namespace orrery
