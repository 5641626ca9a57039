#pragma once

#include "network/topology/topology.h"
#include "partitions/configuration.h"
#include "support/text/value.h"

namespace orrery {

/// Gives the network what the jobs, which were read from `list`, say about it: their traffic classes, and the
/// failed links of connection matrices.
void apply_job_demands(const Value& list, const Topology& topology, bool has_mice,
                       Configuration& configuration);

}  // namespace orrery
