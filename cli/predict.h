#pragma once

#include "cli/command_line.h"
#include "engine/sync/ranks.h"

namespace orrery {

void predict_command(const Ranks& ranks, const PredictOptions& options, Console& console);

}  // namespace orrery
