#pragma once

#include <cstdint>
#include <vector>

#include "network/routing/route_search.h"

namespace orrery {

/// For a node that is not healthy: finds the healthy nodes nearest to it, and of those the ones with
/// the fewest hops left to the destination. Returns the port of `start` that leads to each, in the
/// order in which a breadth-first search from `start` reaches them.
///
/// If the healthy nodes are few, they may be far away, and that search would cover most of the
/// network. A second one then comes to meet it, so that each covers only the surroundings of its end.
std::vector<std::uint32_t> ways_to_health(RouteSearch& routes, NodeId start);

}  // namespace orrery
