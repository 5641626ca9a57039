#pragma once

#include "cli/command_line.h"

namespace orrery {

/// Collective.
void calibrate_command(const Ranks& ranks, const CalibrateOptions& options, Console& console);

}  // namespace orrery
