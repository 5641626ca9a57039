#pragma once

#include <cstdint>
#include <vector>

#include "workload/script/script.h"
#include "workload/training/training_setup.h"

namespace orrery {

/// A training step in short: the few *blocks* of instructions that it repeats, such as a layer's forward
/// pass, and the order in which each stage runs them. A block awaits the collectives that it detaches.
struct StepPlan {
  /// All but its `stages`. Its `passes` count blocks, not instructions.
  Script script;
  std::vector<std::vector<Instruction>> blocks;
  std::vector<std::vector<std::uint32_t>> stages;

  [[nodiscard]] std::size_t instructions() const;
  [[nodiscard]] Script unrolled() const;
};

/// Checkpoints hold places in the unrolled script. A release that changes its instructions, rather than their
/// times, must still write these for a run that began before.
StepPlan plan_step(const TrainingSetup& setup);

}  // namespace orrery
