#pragma once

#include <memory>

#include "calibration/planning/planner.h"

namespace orrery::planning {

/// A layout's cost is the GPU seconds for each request that meets the objectives, under the highest rate at
/// which enough of them do.
std::unique_ptr<Planner> make_serving_planner(const Question& question);

}  // namespace orrery::planning
