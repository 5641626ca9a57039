#pragma once

#include "engine/support/value.h"
#include "network/network_description.h"
#include "workload/mice.h"

namespace orrery {

/// Mice come at their own rate however slowly they arrive. If that is more than some links carry, their
/// queues grow without end, and a job's share of those links shrinks towards nothing.
///
/// This refuses such mice at `given`, or warns if they have an end. A network may also carry less than its
/// links could, which only shows in the run, so it sets their `patience` too.
void check_mice_load(const Value& given, const NetworkDescription& network, MiceDescription& mice);

}  // namespace orrery
