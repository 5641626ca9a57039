#pragma once

#include <string>
#include <vector>

#include "calibration/steps/training_run.h"
#include "cli/command_line.h"
#include "engine/sync/ranks.h"

namespace orrery {

void predict_command(const Ranks& ranks, const PredictOptions& options, Console& console);

/// Collective. The root reads the tables, and shows their warnings.
std::vector<TrainingRun> read_runs_on_root(const Ranks& ranks, const std::vector<std::string>& paths,
                                           bool needs_times, Console& console);
/// Collective. The root reads the profile.
Software load_software_on_root(const Ranks& ranks, const std::string& name_or_path);

}  // namespace orrery
