#pragma once

#include <functional>

#include "network/topology/topology.h"

namespace orrery {

/// Visits pairs of different NPUs, source first, whose routes stand for those of all pairs.
void for_each_typical_pair(const Topology& topology, const std::function<void(NpuId, NpuId)>& visit);

}  // namespace orrery
