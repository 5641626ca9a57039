#pragma once

#include <vector>

#include "workload/training/training_setup.h"

namespace orrery {

/// The bytes on each GPU of a stage, at their peak. The buffers of libraries, and what fragmentation loses,
/// are left out.
struct StageMemory {
  double weights = 0;
  double gradients = 0;
  double optimizer = 0;
  double activations = 0;

  [[nodiscard]] double all() const { return weights + gradients + optimizer + activations; }
};

std::vector<StageMemory> memory_of_stages(const TrainingSetup& setup);
double peak_memory_of(const TrainingSetup& setup);

}  // namespace orrery
