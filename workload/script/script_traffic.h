#pragma once

#include "workload/job_traffic.h"
#include "workload/script/script.h"

namespace orrery {

/// Adds that of the whole job, whose NPUs are `npus`.
void add_script_traffic(const Script& script, const Members& npus, JobTraffic& traffic);

}  // namespace orrery
