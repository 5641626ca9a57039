#pragma once

#include "cli/command_line.h"
#include "engine/sync/ranks.h"

namespace orrery {

/// Collective. `orrery run` and `orrery resume`: they simulate, and print the summary.
void run_command(const Ranks& ranks, const CommandLine& line, Console& console);
void resume_command(const Ranks& ranks, const CommandLine& line, Console& console);

}  // namespace orrery
