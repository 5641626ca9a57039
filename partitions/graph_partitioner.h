#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "partitions/partitioner.h"

namespace orrery {

/// Cuts a graph with METIS, sparing links of low latency and keeping each run of `block` NPUs whole.
/// Returns nothing for a graph too small to be worth it.
std::optional<std::vector<std::int32_t>> partition_graph(const Topology& topology, int ranks,
                                                         const ExpectedLoad& load, std::uint32_t block);

}  // namespace orrery
