#pragma once

#include "network/cost/cost_model.h"
#include "network/network_description.h"

namespace orrery {

CostModel flit_cost(const NetworkDescription& network, const Topology& topology);

}  // namespace orrery
