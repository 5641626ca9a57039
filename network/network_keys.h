#pragma once

#include <string>

#include "network/network_description.h"

namespace orrery {

/// Reads a scenario's `network`. A `backend` that is not empty overrides the file's.
NetworkDescription read_scenario_network(const Value& map, const std::string& backend, std::uint64_t seed,
                                         const TopologyEdit& edit = {});

/// The warning for a key that `network`'s backend does not read.
std::string no_effect_on(const NetworkDescription& network);

}  // namespace orrery
