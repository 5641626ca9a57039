#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "calibration/serving/serving_run.h"
#include "engine/sync/ranks.h"
#include "simulation/run_summary.h"

namespace orrery {

struct ServingMethod {
  /// Without one, each run has the shipped profile for its engine and GPU.
  std::optional<serving::SoftwareProfile> profile = {};
  /// Empty for the analytical one.
  std::string backend = {};
  /// Does without the `serving::Shortcut`, as any other backend does.
  bool simulates_every_gpu = false;

  [[nodiscard]] serving::Software software_of(const ServingRun& run) const;
};

/// Collective. The ranks take the runs in turn, and all get the results. `on_begin` gets the number of each
/// run that this rank begins.
std::vector<ServingSummary> predict_servings(const Ranks& ranks, const std::vector<ServingRun>& runs,
                                             const ServingMethod& method,
                                             const std::function<void(std::size_t)>& on_begin = {});

}  // namespace orrery
