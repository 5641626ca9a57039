#pragma once

#include <string>

#include "workload/training/training_setup.h"

namespace orrery::planning {

/// The arguments of Megatron-LM's pretrain_gpt.py for this layout and model, an option a line. No value holds
/// a space or needs quotes, so `$(cat FILE)` gives them to a shell. Empty for a schedule that Megatron-LM
/// lacks.
std::string megatron_arguments(const TrainingSetup& setup);

}  // namespace orrery::planning
