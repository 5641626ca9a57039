#pragma once

#include <vector>

#include "calibration/serving/serving_run.h"
#include "engine/sync/ranks.h"

namespace orrery {

/// Collective. The profile that best predicts the measured `runs`. A constant moves from its value in `start`
/// only as far as they give reason to; and if they are of several releases, each of those moves on from there
/// likewise.
serving::SoftwareProfile fit_serving_profile(const Ranks& ranks, const std::vector<ServingRun>& runs,
                                             const serving::Software& start);

}  // namespace orrery
