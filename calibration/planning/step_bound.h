#pragma once

#include <cstdint>
#include <map>
#include <tuple>

#include "calibration/steps/replay.h"
#include "system/automatic/wire_bound.h"

namespace orrery::planning {

/// A lower bound on a training job's step. It replays the step with each computation at its quickest, each
/// collective at the bound of the wires of its best placed group, and messages that take no time. A replay
/// without slowdown by overlap only adds durations and takes maxima, so shorter durations cannot lengthen it.
class StepBound final : private TransferTimes {
 public:
  /// `machine` must outlive this.
  StepBound(const Configuration& machine, std::size_t job);

  Duration of(StepPlan plan);

 private:
  Duration of_collective(const GroupShape& group, const Instruction& instruction) override;
  Duration of_message(NpuId /*source*/, NpuId /*destination*/, Bytes /*bytes*/) override { return {}; }

  const Configuration& machine_;
  const JobDescription& job_;
  Wiring wiring_;
  /// By the size and the stride of the groups, and the kind.
  std::map<std::tuple<std::uint32_t, std::uint32_t, CollectiveKind>, double> ns_per_byte_;
};

/// Multiplies the compute of `plan`, and further the compute and the bytes that follow the routing of tokens.
void scale_work(StepPlan& plan, double of_compute, double of_routed);

}  // namespace orrery::planning
