#pragma once

#include <string>
#include <vector>

#include "workload/training/model_units.h"
#include "workload/training/operator_costs.h"
#include "workload/training/rank_groups.h"
#include "workload/training/schedules.h"

namespace orrery {

/// A collective of a training step.
struct GroupExchange {
  ParallelKind serves = ParallelKind::none;
  CollectiveKind kind = CollectiveKind::all_reduce;
  /// The whole buffer; for an all-gather, the result.
  double bytes = 0;
  const RankGroup* group = nullptr;
  bool may_overlap = true;
  /// Its size follows the tokens that are routed to the GPU.
  bool is_routed = false;
  /// The framework's calls that it stands for.
  std::uint32_t calls = 1;
};

/// Compute, with the collectives that feed it and those that carry its results.
struct WorkSegment {
  std::string label;
  KernelWork work = {};
  std::vector<GroupExchange> before = {};
  std::vector<GroupExchange> after = {};
  /// Its length follows the tokens that are routed to the GPU.
  bool is_routed = false;
};

/// What one GPU does for one micro-batch in one pass through a unit, recomputation included. It points into
/// `groups`.
std::vector<WorkSegment> work_of_unit(const TrainingSetup& setup, const RankGroups& groups, UnitKind unit,
                                      ChunkPass::Kind pass);

}  // namespace orrery
