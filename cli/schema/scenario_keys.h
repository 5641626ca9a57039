#pragma once

#include <string>

#include "cli/schema/key_tree.h"

// Many maps are read later than the key that holds them, by a table of their own. These functions join the
// sections of the catalogue into trees, and add the names that an editor should offer.
namespace orrery {

/// All but the keys under `network.topology` and `jobs`, which depend on a type or a kind.
KeyTree scenario_keys();
KeyTree topology_keys(const std::string& type);
KeyTree job_keys(const std::string& kind);

}  // namespace orrery
