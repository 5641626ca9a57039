#pragma once

#include <cstdint>
#include <vector>

#include "workload/serving/exchanges.h"

namespace orrery::serving {

/// One operation of a GPU in an iteration.
struct Step {
  enum class Action : std::uint8_t { receive, compute, collective, send };

  Action action = Action::compute;
  /// Of the iteration's compute.
  double share = 0;
  /// The collective stands for so many `calls` of the exchange.
  const Exchange* exchange = nullptr;
  std::uint32_t calls = 0;
};

/// With `merge-collectives` a stage computes all its layers, and then runs one collective for each exchange.
/// Otherwise each layer has an equal part of the compute, and its own collectives. Checkpoints hold places in
/// this list. `exchanges` must outlive it.
std::vector<Step> steps_of_stage(const Setup& setup, const Pool& pool, std::uint32_t stage,
                                 const std::vector<Exchange>& exchanges);

}  // namespace orrery::serving
