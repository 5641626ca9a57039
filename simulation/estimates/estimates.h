#pragma once

#include <vector>

#include "partitions/model.h"
#include "simulation/run_summary.h"

namespace orrery {

/// Collective. What a run of `model` up to the simulated time `until` would cost on each backend that can
/// take its network. Only the root gets them. They do not depend on the ranks, and the model's results are
/// not affected.
std::vector<Estimate> estimate_backends(const Model& model, Instant until = Instant::never());

}  // namespace orrery
