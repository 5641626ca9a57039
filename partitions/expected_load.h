#pragma once

#include <cstdint>
#include <vector>

#include "engine/ownership.h"
#include "network/network_api.h"

namespace orrery {

/// How much slower than the best a partition may be, for the sake of a better cut.
inline constexpr double tolerated_imbalance = 1.05;

/// The simulation work expected of each NPU. A cohort is a set of NPUs that are busy at the same
/// times: a job, or one stage of a pipeline.
struct ExpectedLoad {
  /// `cohorts.rank_of(npu)` is an NPU's cohort. Cohort 0 is the NPUs without a job.
  Stretches cohorts;
  /// By cohort.
  std::vector<double> load_per_npu;

  [[nodiscard]] NpuId npus() const { return cohorts.entities; }
  [[nodiscard]] double of(NpuId npu) const { return load_per_npu[cohorts.rank_of(npu)]; }
  /// Of all NPUs in [first, end).
  [[nodiscard]] double between(NpuId first, NpuId end) const;
};

/// The busiest rank's expected load over the mean.
double imbalance_of(const Stretches& partition, int ranks, const ExpectedLoad& load);

}  // namespace orrery
