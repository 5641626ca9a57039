#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "workload/script/script.h"
#include "workload/training/training_setup.h"

namespace orrery {

/// A group of GPUs, as the product of evenly spaced ones, the innermost first. Most have one such part, and a
/// group of one GPU has none. A collective runs on each part in turn.
using RankGroup = std::vector<GroupShape>;

std::uint32_t size_of(const RankGroup& group);
/// The members of `part` that one scale-up domain of `domain` GPUs holds.
std::uint32_t members_in_domain(const GroupShape& part, std::uint32_t domain);

/// The GPUs that hold the same weights.
struct ReplicaGroups {
  /// Those that share one copy of what ZeRO shards, and those that hold the same shard.
  RankGroup shards;
  RankGroup copies;
};

/// The groups of a layout, numbered as Megatron-LM numbers them.
struct RankGroups {
  /// Nothing if some group is no product of evenly spaced ones.
  static std::optional<RankGroups> of(const ParallelLayout& layout, std::uint32_t domain);

  RankGroup tensor;
  RankGroup context;
  ReplicaGroups data;

  RankGroup expert;
  /// The same as the product of its members in one scale-up domain, and those across.
  RankGroup expert_scale_up;
  RankGroup expert_scale_out;
  RankGroup expert_tensor;
  ReplicaGroups expert_data;

  StageMap stages;
  /// Of an expert-parallel group, among the GPUs of a stage.
  std::uint32_t expert_stride = 1;
};

}  // namespace orrery
