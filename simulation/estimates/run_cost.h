#pragma once

#include "network/cost/cost_model.h"
#include "network/topology/topology.h"
#include "simulation/run_summary.h"

namespace orrery {

/// The cost on one rank of a run with this traffic: a backend's own, and that of the layers round it.
RunCost cost_of_run(const TrafficProfile& traffic, const Topology& topology, const CostModel& backend);

}  // namespace orrery
