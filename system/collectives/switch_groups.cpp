#include "system/collectives/switch_groups.h"

#include <utility>

namespace orrery {

const SwitchTree& SwitchGroups::tree_of(const Members& members) {
  const std::tuple key{members.listed, members.first, members.stride, members.count};
  if (const auto found = trees_.find(key); found != trees_.end()) return found->second;
  const std::vector<NpuId> ids = members.ids();
  // This may throw, which Abseil's maps do not survive while they construct an element.
  SwitchTree tree(aggregators_.router(), ids);
  return trees_.try_emplace(key, std::move(tree)).first->second;
}

void SwitchGroups::join(const Stream& stream, Bytes bytes, Callback on_done) {
  const SwitchTree& tree = tree_of(stream.peers);
  const PhasePlan& plan = *stream.phase;
  const auto traffic_of = [&](std::uint32_t branch) -> Aggregators::Traffic {
    const std::uint32_t below = tree[branch].members;
    const bool holds_root = has_root(plan.kind) && tree.is_at_or_above(branch, plan.root);
    switch (plan.kind) {
      case CollectiveKind::reduce_scatter:
        return {bytes, bytes / plan.members * below};
      case CollectiveKind::all_gather:
        return {bytes * below, bytes * (plan.members - below)};
      case CollectiveKind::broadcast:
        return {holds_root ? bytes : 0, holds_root && below == 1 ? 0 : bytes};
      case CollectiveKind::reduce:
        return {bytes, holds_root ? bytes : 0};
      default:
        return {bytes, bytes};
    }
  };
  aggregators_.join(tree, stream.index, stream.tag, gathers(plan.kind) ? bytes * plan.members : bytes,
                    traffic_of, on_done);
}

}  // namespace orrery
