#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "calibration/steps/training_run.h"
#include "engine/sync/ranks.h"
#include "simulation/run_summary.h"

namespace orrery {

struct PredictionMethod {
  /// Without one, each run has that of its GPU's generation.
  std::optional<Software> software = {};
  /// Empty for the analytical one.
  std::string backend = {};
  /// Even where the shortcut of replay.h is exact.
  bool simulates_every_gpu = false;
};

/// Collective. The ranks take the runs in turn, and all get the results. `on_begin` gets the number of each
/// run that this rank begins.
std::vector<TrainingSummary> predict_steps(const Ranks& ranks, const std::vector<TrainingRun>& runs,
                                           const PredictionMethod& method,
                                           const std::function<void(std::size_t)>& on_begin = {});

}  // namespace orrery
