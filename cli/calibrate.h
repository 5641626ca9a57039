#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "calibration/measurements.h"
#include "cli/console.h"
#include "engine/sync/ranks.h"

namespace orrery {

struct CalibrateOptions {
  std::vector<std::string> files;
  RunHints hints;
  std::string output;
  std::string predictions;
  bool holdout = false;
  /// 0 for no limit.
  std::uint32_t most_gpus = 0;
  /// The software profile that a fit to training or serving runs starts from.
  std::string software;

  [[nodiscard]] bool holds_out() const { return holdout || most_gpus > 0; }
};

/// Collective. `orrery calibrate`: fits profiles, and reports their error against the measurements.
void calibrate_command(const Ranks& ranks, const CalibrateOptions& options, Console& console);

}  // namespace orrery
