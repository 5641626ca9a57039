#pragma once

#include <optional>
#include <span>

#include "network/topology/topology.h"
#include "partitions/expected_load.h"
#include "workload/job_description.h"
#include "workload/job_traffic.h"

namespace orrery {

/// A partition for a backend that can watch blocks; see NetworkBackend::watch_blocks. Returns the rank of
/// each NPU, or nothing if there are too few blocks to share evenly.
///
/// It takes the smallest blocks of whole leaves that no collective leaves, so only a pipeline's sends cross
/// between ranks. The blocks go to the ranks in turn, because neighbouring stages are busy at similar times.
std::optional<Stretches> partition_by_blocks(const Topology& topology, int ranks,
                                             std::span<const JobDescription> jobs,
                                             std::span<const JobTraffic> traffic, const ExpectedLoad& load);

}  // namespace orrery
