#pragma once

#include <string>

#include "workload/training/training_setup.h"

namespace orrery {

/// Empty if the layout fits its GPUs. Otherwise says by how much it does not, and which keys would mend that.
std::string memory_complaint(const TrainingSetup& setup);

}  // namespace orrery
