#pragma once

#include <string>

#include "engine/ownership.h"
#include "network/topology/topology.h"

namespace orrery {

/// Reads a partition file: one MPI rank per line for each NPU, optionally followed by one for each
/// switch.
Stretches read_partition_file(const std::string& path, const Topology& topology, int ranks);

}  // namespace orrery
