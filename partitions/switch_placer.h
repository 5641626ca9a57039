#pragma once

#include "engine/ownership.h"
#include "engine/sync/ranks.h"
#include "network/topology/topology.h"

namespace orrery {

/// Collective over `helpers`, which share the work. Extends a `partition` for `ranks` ranks, which covers the
/// NPUs and perhaps some switches, to all nodes. The result does not depend on the number of helpers.
///
/// Each switch goes to a rank that holds one of its neighbours, NPUs in preference to switches, and among
/// those to the one with the fewest switch ports. A large role is placed in slices that do not see each
/// other.
void place_switches(const Ranks& helpers, const Topology& topology, int ranks, Stretches& partition);

}  // namespace orrery
