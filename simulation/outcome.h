#pragma once

#include "partitions/model.h"
#include "simulation/checkpoints/checkpoint_file.h"
#include "support/warnings.h"

namespace orrery {

/// Collective. Warns of what a user should know before trusting a run that has ended.
void warn_of_outcome(const Model& model, Warnings& warnings);

/// Collective. Throws if the run broke a physical law. For a run that began under a release without that
/// check it only warns, since the checkpoint must still be of use.
void enforce_laws(const Model& model, const CheckpointHeader& origin, Warnings& warnings);

}  // namespace orrery
