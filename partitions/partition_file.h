#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "network/topology/topology.h"

namespace orrery {

/// Reads one rank a line: for each NPU, and then either for each switch or for none.
std::vector<std::int32_t> read_partition_file(const std::string& path, const Topology& topology, int ranks);

}  // namespace orrery
