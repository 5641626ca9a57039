#pragma once

#include <string>

#include "cli/console.h"
#include "engine/sync/ranks.h"

namespace orrery {

struct PredictOptions {
  std::string table;
  std::string software;
  std::string output = "predictions.csv";
  std::string backend;
  bool simulates_every_gpu = false;
  /// The folder for each run's scenario.
  std::string scenarios;
};

/// Collective. `orrery predict`: simulates each row of a table of training or serving runs.
void predict_command(const Ranks& ranks, const PredictOptions& options, Console& console);

}  // namespace orrery
