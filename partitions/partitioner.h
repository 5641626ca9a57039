#pragma once

#include <cstdint>
#include <vector>

#include "network/topology/topology.h"

namespace orrery {

/// The rank of each node. NPUs go in blocks of whole lower dimensions as far as balance allows, so that the
/// cut runs through the outer and slower links. `given` fixes the ranks of the first nodes, or is empty.
/// Each run of `together` NPUs stays on one rank.
std::vector<std::int32_t> partition_nodes(const Topology& topology, int ranks,
                                          std::vector<std::int32_t> given, std::uint32_t together = 1);

}  // namespace orrery
