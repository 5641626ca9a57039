#pragma once

#include <optional>

#include "network/cost/cost_model.h"
#include "network/network_description.h"

namespace orrery {

/// Nothing for a transport that is registered from outside.
std::optional<CostModel> packet_cost(const NetworkDescription& network, const Topology& topology);

}  // namespace orrery
