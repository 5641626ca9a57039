#include "partitions/stretches.h"

namespace orrery {

Stretch rest_of_stretch(const Stretches& all, EntityId entity) {
  const auto next = std::ranges::upper_bound(all.firsts, entity);
  return {entity, next == all.firsts.end() ? all.entities : *next, all.ranks[next - all.firsts.begin() - 1]};
}

void Patches::add(const Stretch& patch) {
  if (!patches_.empty() && patches_.back().end == patch.first && patches_.back().owner == patch.owner) {
    patches_.back().end = patch.end;
  } else {
    patches_.push_back(patch);
  }
}

void Patches::add(const Members& npus, std::int32_t owner) {
  for_each_run(npus, [&](NpuId first, NpuId end) { add({first, end, owner}); });
}

Stretches Patches::laid_over(const Stretches& ground) {
  std::ranges::sort(patches_, {}, &Stretch::first);
  Stretches all;
  const auto append = [&](const Stretch& stretch) { all.append(stretch.owner, stretch.size()); };
  for (const Stretch& patch : patches_) {
    for_each_stretch(ground, all.entities, patch.first, append);
    append(patch);
  }
  for_each_stretch(ground, all.entities, ground.entities, append);
  return all;
}

Stretches even_stretches(EntityId entities, std::int32_t owners) {
  Stretches all;
  for (std::int32_t owner = 0; owner < owners; ++owner) {
    const std::uint64_t end = (std::uint64_t{entities} * (owner + 1) + owners - 1) / owners;
    all.append(owner, static_cast<EntityId>(end) - all.entities);
  }
  return all;
}

}  // namespace orrery
