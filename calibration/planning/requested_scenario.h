#pragma once

#include "calibration/planning/question.h"

namespace orrery::planning {

/// The request's scenario, if any, with its options and settings worked in. Only the `scenario`, `job` and
/// `kind` of the result are set.
Question requested_scenario(const Request& request);

}  // namespace orrery::planning
