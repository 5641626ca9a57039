#pragma once

#include <string>

#include "workload/training/training_setup.h"

namespace orrery {

/// Empty if the layout fits its GPUs. Otherwise says by how much it does not, and which keys would mend that.
std::string memory_complaint(const TrainingSetup& setup);
/// Its ending, if the job's keys, `given`, spell out what would follow from the degrees of parallelism.
std::string keys_in_the_way(const TrainingSetup& setup, const Value& given);

}  // namespace orrery
