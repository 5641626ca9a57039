#pragma once

#include "engine/sync/ranks.h"
#include "partitions/configuration.h"
#include "simulation/inputs/inputs.h"

namespace orrery {

/// Collective. The root reads the files and sends the result to the others. A partition file is
/// checked against `planned_ranks`.
Configuration load_configuration(const Ranks& ranks, const Inputs& inputs, int planned_ranks,
                                 Warnings& warnings, const TopologyEdit& edit = {});

}  // namespace orrery
