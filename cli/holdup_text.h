#pragma once

#include <string>

#include "simulation/run_summary.h"

// The summary's lines on what holds a run back.
namespace orrery {

std::string critical_path_lines(const RunSummary& run);
std::string what_if_lines(const RunSummary& run);

}  // namespace orrery
