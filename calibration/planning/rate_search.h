#pragma once

#include <cstddef>
#include <functional>

#include "partitions/configuration.h"
#include "simulation/run_summary.h"

namespace orrery::planning {

/// A serving job at one rate of arrivals.
struct LoadedRun {
  double rate = 0;
  ServingSummary summary;
  /// A finite run may meet its objectives even so, since the queue starts empty.
  bool has_growing_queue = false;

  static LoadedRun of(const Configuration& configuration, std::size_t job, double rate);

  [[nodiscard]] bool keeps_up(double attainment) const {
    return summary.good_share >= attainment && summary.good_per_second > 0 && !has_growing_queue;
  }
};

struct RateSearch {
  std::function<LoadedRun(double rate)> run_at;
  double attainment;
  /// No rate beyond this keeps up.
  double ceiling;

  /// Steps out from `rate` by a growing `factor` until it has one that keeps up and one that does not, and
  /// then bisects. Returns the best run that kept up, or else the lightest.
  [[nodiscard]] LoadedRun from(double rate, double factor) const;
};

}  // namespace orrery::planning
