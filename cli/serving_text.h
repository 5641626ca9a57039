#pragma once

#include <string>

#include "simulation/run_summary.h"

namespace orrery {

/// The summary's lines on the run's `serving` jobs.
std::string serving_lines(const RunSummary& run);

}  // namespace orrery
