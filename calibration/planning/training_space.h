#pragma once

#include <vector>

#include "calibration/planning/question.h"
#include "workload/training/training_setup.h"

namespace orrery::planning {

/// The layouts of `subject`'s model and batch that Megatron-LM can run, within the limits of
/// docs/planning.md.
std::vector<Candidate> training_layouts(const Question& question, const TrainingSetup& subject);

}  // namespace orrery::planning
