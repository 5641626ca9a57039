#include "workload/training/rank_groups.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <numeric>
#include <tuple>
#include <utility>

namespace orrery {
namespace {

using ByParallelKind = std::array<GroupShape, parallel_kind_names.size()>;

/// Each kind's group among the GPUs of a stage. That of the pipeline has the stride of the stages.
ByParallelKind groups_in_stage(const std::vector<ParallelKind>& order,
                               const std::array<std::uint32_t, 5>& degrees) {
  ByParallelKind shapes;
  std::uint32_t stride = 1;
  for (const ParallelKind kind : order) {
    const auto i = static_cast<std::size_t>(kind);
    shapes.at(i) = {"", degrees.at(i), stride};
    stride *= degrees.at(i);
  }
  return shapes;
}

/// Joins the parts that continue each other, drops those of one GPU, and names the rest.
RankGroup tidied(RankGroup parts, const std::string& name) {
  std::ranges::sort(parts, {}, &GroupShape::stride);
  RankGroup group;
  for (const GroupShape& part : parts) {
    if (part.size == 1) continue;
    if (!group.empty() && group.back().size * group.back().stride == part.stride) {
      group.back().size *= part.size;
    } else {
      group.push_back(
          {group.empty() ? name : fmt::format("{}-{}", name, group.size() + 1), part.size, part.stride});
    }
  }
  return group;
}

/// Turns groups within a stage into groups of the job, and notes if one does not divide.
class GroupCutter {
 public:
  explicit GroupCutter(StageMap stages) : stages_(stages) {}

  [[nodiscard]] bool are_all_even() const { return are_all_even_; }

  RankGroup in_job(const RankGroup& in_stage, const std::string& name) {
    if (stages_.stages == 1) return tidied(in_stage, name);
    RankGroup parts;
    for (const GroupShape& part : tidied(in_stage, name)) {
      const std::uint32_t below = std::clamp(stages_.stride / part.stride, 1U, part.size);
      const std::uint32_t above = below * part.stride;
      are_all_even_ = are_all_even_ && part.size % below == 0 &&
                      (below == part.size ? stages_.stride % above : above % stages_.stride) == 0;
      parts.push_back({"", below, part.stride});
      parts.push_back({"", part.size / below, above * stages_.stages});
    }
    return tidied(parts, name);
  }

  /// The innermost `members` of `group`, and the rest.
  static std::pair<RankGroup, RankGroup> cut(const RankGroup& group, std::uint32_t members,
                                             const std::string& inner_name, const std::string& outer_name) {
    RankGroup inner;
    RankGroup outer;
    for (const GroupShape& part : group) {
      const std::uint32_t taken = std::gcd(members, part.size);
      members /= taken;
      inner.push_back({"", taken, part.stride});
      outer.push_back({"", part.size / taken, part.stride * taken});
    }
    return {tidied(inner, inner_name), tidied(outer, outer_name)};
  }

  ReplicaGroups replicas(const RankGroup& in_stage, std::uint32_t shards, const std::string& name) {
    auto [inner, outer] = cut(in_job(in_stage, name), shards, name, shards > 1 ? name + "-copies" : name);
    return {std::move(inner), std::move(outer)};
  }

 private:
  StageMap stages_;
  bool are_all_even_ = true;
};

}  // namespace

std::uint32_t size_of(const RankGroup& group) {
  std::uint32_t size = 1;
  for (const GroupShape& part : group) size *= part.size;
  return size;
}

std::uint32_t members_in_domain(const GroupShape& part, std::uint32_t domain) {
  std::uint32_t inside = std::clamp(domain / part.stride, 1U, part.size);
  while (part.size % inside != 0) --inside;
  return inside;
}

std::optional<RankGroups> RankGroups::of(const ParallelLayout& layout, std::uint32_t domain) {
  const auto [tp, cp, no_ep, pp, dp] =
      groups_in_stage(layout.order, {layout.tensor, layout.context, 1, 1, layout.data});
  const auto [etp, no_cp, ep, expert_pp, edp] =
      groups_in_stage(layout.order, {layout.expert_tensor, 1, layout.expert, 1, layout.expert_data()});
  const std::uint32_t shards = layout.zero > 0 ? layout.shard_group : 1;

  RankGroups groups;
  groups.stages = {layout.pipeline, layout.pipeline > 1 ? pp.stride : layout.stage_width()};
  groups.expert_stride = ep.stride;
  GroupCutter cutter(groups.stages);
  groups.tensor = cutter.in_job({tp}, "tensor");
  groups.context = cutter.in_job({cp}, "context");
  groups.data = cutter.replicas({cp, dp}, shards, "data");
  // Experts that lie as the other weights do share their groups.
  const bool is_laid_out_anew = layout.expert > 1 || layout.expert_tensor != layout.tensor;
  groups.expert = cutter.in_job({ep}, "expert");
  groups.expert_tensor = cutter.in_job({is_laid_out_anew ? etp : tp}, "expert-tensor");
  const bool is_hybrid = shards < layout.data * layout.context || layout.zero == 0;
  groups.expert_data =
      is_laid_out_anew ? cutter.replicas({edp}, is_hybrid ? shards : edp.size, "expert-data") : groups.data;

  std::uint32_t inside = 1;
  for (const GroupShape& part : groups.expert) inside *= members_in_domain(part, domain);
  std::tie(groups.expert_scale_up, groups.expert_scale_out) =
      GroupCutter::cut(groups.expert, inside, "expert", "expert-scale-out");
  return cutter.are_all_even() ? std::optional(groups) : std::nullopt;
}

}  // namespace orrery
