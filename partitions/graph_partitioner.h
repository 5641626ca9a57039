#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "network/topology/topology.h"
#include "partitions/expected_load.h"

namespace orrery {

/// Partitions an irregular topology by METIS's multilevel recursive bisection (Karypis and Kumar,
/// 1998), and returns each node's rank. Low-latency links are costly to cut, since they would
/// shorten the lookahead, and each run of `block` NPUs stays on one rank. Returns nothing if the
/// graph is too small to be worth it or METIS fails.
std::optional<std::vector<std::int32_t>> partition_graph(const Topology& topology, int ranks,
                                                         const ExpectedLoad& load, std::uint32_t block);

}  // namespace orrery
