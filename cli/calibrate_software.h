#pragma once

#include "cli/calibrate.h"
#include "engine/sync/ranks.h"

namespace orrery {

/// `orrery calibrate` on tables of training runs.
void calibrate_software(const Ranks& ranks, const CalibrateOptions& options, Console& console);

}  // namespace orrery
