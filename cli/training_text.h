#pragma once

#include <string>

#include "simulation/run_summary.h"

namespace orrery {

/// The summary's lines for the first few `training` jobs.
std::string training_lines(const RunSummary& run);

}  // namespace orrery
