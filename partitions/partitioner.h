#pragma once

#include <cstdint>

#include "network/topology/topology.h"
#include "partitions/expected_load.h"

namespace orrery {

/// Partitions the NPUs, and in an irregular topology usually the switches too. The choice affects only
/// the speed of a run, never its results.
///
/// Ranks wait for each other at the end of every window, so the load must be balanced at all times,
/// not just in total: each cohort is spread over all ranks. NPUs are assigned in the largest blocks
/// of the topology (servers, leaves, pods) that stay within 5% of the best balance. The cut then
/// runs through the outer links, whose longer latency gives more lookahead. An irregular topology
/// has no such blocks, and goes to METIS. Each run of `together` NPUs stays on one rank, and so
/// does each server if there are at least as many servers as ranks.
Stretches partition_nodes(const Topology& topology, int ranks, const ExpectedLoad& load,
                          std::uint32_t together = 1);

}  // namespace orrery
