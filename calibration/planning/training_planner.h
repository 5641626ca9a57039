#pragma once

#include <memory>

#include "calibration/planning/planner.h"

namespace orrery::planning {

/// A layout's cost is the seconds of its step.
std::unique_ptr<Planner> make_training_planner(const Question& question);

}  // namespace orrery::planning
