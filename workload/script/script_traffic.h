#pragma once

#include "workload/job_traffic.h"
#include "workload/script/script.h"

namespace orrery {

/// Of the whole job, whose NPUs are `npus`.
JobTraffic traffic_of(const Script& script, const Members& npus);

}  // namespace orrery
