#pragma once

#include <cstdint>
#include <optional>
#include <span>

#include "network/topology/topology.h"
#include "partitions/expected_load.h"
#include "workload/job_description.h"
#include "workload/job_traffic.h"

namespace orrery {

/// The largest `JobTraffic::grain` that leaves a job plenty of grains for `ranks` ranks, none of which
/// straddles two stages or two blocks of the topology. Those of a scattered job only keep its servers whole.
std::uint32_t grain_of(const JobDescription& job, const Topology& topology, int ranks);

/// The cohorts and their loads. A job whose kind does not know its stages gets one for each place along its
/// pipelines. `traffic` is by job, or empty if it is not known yet.
ExpectedLoad load_of_jobs(NpuId npus, std::span<const JobDescription> jobs,
                          std::span<const JobTraffic> traffic);

/// A partition for a backend whose messages do not affect each other, so that only the traffic matters and
/// not the links. Returns the rank of each NPU, or nothing if a job has too few pipelines to go round.
///
/// The ranks form as many equal circles as the jobs can fill evenly, and each job goes to one of them. There
/// it is cut between its pipelines, so that every rank has a part of every stage, and where possible between
/// its groups, the busiest first.
std::optional<Stretches> partition_by_traffic(const Topology& topology, int ranks,
                                              std::span<const JobDescription> jobs,
                                              std::span<const JobTraffic> traffic);

}  // namespace orrery
