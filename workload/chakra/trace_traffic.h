#pragma once

#include "workload/chakra/trace_runner.h"
#include "workload/job_traffic.h"

namespace orrery {

/// Adds one NPU's groups, peers and weight. `npus` are those of its job.
void add_trace_traffic(const TraceRunner& runner, const Members& npus, JobTraffic& traffic);

}  // namespace orrery
