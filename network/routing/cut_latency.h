#pragma once

#include "engine/ownership.h"
#include "network/routing/router.h"

namespace orrery {

/// One of the latencies below, which may be infinite, as a lookahead.
Duration lookahead_of(double latency_ns);

/// The least latency, in ns, of the links of this rank's nodes; infinite if there are none.
double least_own_latency_ns(const Topology& topology, const Ownership& ownership);

/// Likewise for those that lead to another rank.
double least_cut_latency_ns(const Topology& topology, const Ownership& ownership);

/// Likewise for the last links of routes to this rank's NPUs that may start on another rank.
double least_last_link_latency_ns(const Router& router, const Ownership& ownership);

}  // namespace orrery
