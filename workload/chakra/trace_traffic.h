#pragma once

#include <span>

#include "workload/chakra/trace_runner.h"
#include "workload/job_traffic.h"

namespace orrery {

/// Adds the groups, peers and weights of `runners`, which are in the order of their job's `npus`.
void add_trace_traffic(std::span<const TraceRunner> runners, const Members& npus, JobTraffic& traffic);

}  // namespace orrery
