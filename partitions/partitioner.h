#pragma once

#include <cstdint>
#include <vector>

#include "network/topology/topology.h"

namespace orrery {

/// The work that is expected of each NPU. The NPUs of one cohort are busy at the same times: a job, or one
/// stage of a pipeline.
struct ExpectedLoad {
  /// Cohort 0 is the NPUs without a job.
  std::vector<std::uint32_t> cohort_of_npu;
  /// By cohort.
  std::vector<double> load_per_npu;

  [[nodiscard]] double of(NpuId npu) const { return load_per_npu[cohort_of_npu[npu]]; }
};

/// The rank of each node.
///
/// Ranks wait for each other in every window, so each cohort is spread over all of them. NPUs go in the
/// largest blocks of the topology that balance allows, so that the cut runs through the outer and slower
/// links. A graph has no such blocks, and goes to METIS. Servers stay whole, and so does each run of
/// `together` NPUs.
std::vector<std::int32_t> partition_nodes(const Topology& topology, int ranks, const ExpectedLoad& load,
                                          std::uint32_t together = 1);

/// Completes a partition that has the ranks of the first nodes only.
void place_switches(const Topology& topology, int ranks, std::vector<std::int32_t>& rank_of);

/// The busiest rank's expected load over the mean.
double imbalance_of(const std::vector<std::int32_t>& rank_of, int ranks, const ExpectedLoad& load);

}  // namespace orrery
