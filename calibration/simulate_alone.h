#pragma once

#include <memory>

#include "partitions/model.h"

namespace orrery {

/// Runs a row's scenario to its end, on this rank alone. `configuration` must outlive the result.
inline std::unique_ptr<Model> simulate_alone(const Configuration& configuration) {
  Warnings dropped;
  auto model = std::make_unique<Model>(Ranks::alone(), configuration, dropped);
  model->run({});
  if (model->has_unfinished_npus())
    throw Error(ExitCode::stalled, "a run has stalled; 'orrery run' on its scenario says why");
  return model;
}

}  // namespace orrery
