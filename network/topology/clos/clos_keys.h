#pragma once

#include <string>

#include "network/topology/clos/clos_topology.h"
#include "network/topology/topology_description.h"

namespace orrery {

TopologyType leaf_spine_type();
TopologyType fat_tree_type();
TopologyType htsim_type();
/// The rail-optimised type. It takes its name as an argument so that both spellings can be
/// registered.
TopologyType rails_type(std::string name);

/// Describes a leaf-spine that was read from an AI Factory simulator's file. `shape` must have one
/// pod and no servers.
TopologyDescription describe_leaf_spine(const ClosShape& shape);

}  // namespace orrery
