#pragma once

#include <vector>

#include "network/topology/topology.h"
#include "workload/job_description.h"

namespace orrery {

/// Reads and places a scenario's `jobs`.
std::vector<JobDescription> read_jobs(const Value& list, const Topology& topology, std::uint32_t first_level,
                                      const MachineOutline& machine, std::uint64_t seed);

/// The keys that all jobs share.
std::vector<KeyHelp> job_help();

}  // namespace orrery
