#pragma once

// A shortcut for a step whose replicas are alike. Suppose that messages never affect each other, that compute
// has no noise, and that all groups of one shape lie alike in the machine. Then the GPUs of a stage reach
// each instruction at one instant, and a collective always takes the time that it takes alone. So it is
// enough to simulate each distinct collective once, and to follow one GPU of each stage, by ScriptRunner's
// rules.

#include <vector>

#include "simulation/results/training_report.h"
#include "workload/training/step_plan.h"

namespace orrery {

/// Where a replay gets the times of its collectives and messages. NPUs are numbered within the job.
class TransferTimes {
 public:
  virtual ~TransferTimes() = default;

  /// For the groups of that shape, without the instruction's overhead.
  virtual Duration of_collective(const GroupShape& group, const Instruction& instruction) = 0;
  virtual Duration of_message(NpuId source, NpuId destination, Bytes bytes) = 0;
};

/// Whether the stages and groups of `plan` each hold whole domains of `domain` GPUs, or lie within one.
bool lies_evenly(const StepPlan& plan, std::uint32_t domain);

std::vector<StageTimes> replay_step(const StepPlan& plan, TransferTimes& transfers);

}  // namespace orrery
