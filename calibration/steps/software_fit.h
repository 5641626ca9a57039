#pragma once

#include <vector>

#include "calibration/steps/training_run.h"
#include "engine/sync/ranks.h"

namespace orrery {

/// Collective. The profile that best predicts the measured `runs`. A constant moves from its value in `start`
/// only as far as they give reason to.
Software fit_software(const Ranks& ranks, const std::vector<TrainingRun>& runs, const Software& start);

}  // namespace orrery
