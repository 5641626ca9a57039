#pragma once

#include <string>
#include <vector>

#include "simulation/run_summary.h"

namespace orrery {

/// The lines of `orrery check` that list each backend's cost.
std::string estimate_table(const std::vector<Estimate>& estimates);

/// What to say before a run on `backend`; empty unless it will take many minutes.
std::string long_run_notice(const std::vector<Estimate>& estimates, const std::string& backend);

}  // namespace orrery
