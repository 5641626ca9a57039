#pragma once

#include "cli/calibrate.h"
#include "engine/sync/ranks.h"

namespace orrery {

/// Collective. `orrery calibrate` on tables of training or serving runs.
void calibrate_software(const Ranks& ranks, const CalibrateOptions& options, Console& console);

}  // namespace orrery
