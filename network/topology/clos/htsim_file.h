#pragma once

#include <string>

#include "network/topology/clos/clos_shape.h"

namespace orrery {

/// Reads a fat-tree of two or three tiers in htsim's `.topo` format. Throws InputError.
ClosShape read_htsim_topology(const std::string& path);

}  // namespace orrery
