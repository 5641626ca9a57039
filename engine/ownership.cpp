#include "engine/ownership.h"

#include <algorithm>
#include <cstdlib>
#include <new>
#include <utility>

namespace orrery {

Stretches Stretches::of(std::span<const std::int32_t> rank_of_entity) {
  Stretches all;
  for (const std::int32_t rank : rank_of_entity) all.append(rank, 1);
  return all;
}

void Stretches::append(std::int32_t rank, EntityId count) {
  if (count > 0 && (ranks.empty() || ranks.back() != rank)) {
    firsts.push_back(entities);
    ranks.push_back(rank);
  }
  entities += count;
}

std::int32_t Stretches::rank_of(EntityId entity) const {
  return ranks[std::ranges::upper_bound(firsts, entity) - firsts.begin() - 1];
}

Ownership::Ownership(int own_rank, Stretches partition)
    : partition_(std::move(partition)), own_rank_(own_rank) {
  const std::vector<EntityId>& firsts = partition_.firsts;
  for (std::size_t i = 0; i < firsts.size(); ++i) {
    if (partition_.ranks[i] != own_rank) continue;
    const EntityId end = i + 1 < firsts.size() ? firsts[i + 1] : partition_.entities;
    for (EntityId entity = firsts[i]; entity < end; ++entity) locals_.push_back(entity);
  }
  locals_.shrink_to_fit();
  owns_all_ = locals_.size() == partition_.entities;
  if (owns_all_) return;
  table_.reset(static_cast<std::int32_t*>(std::calloc(partition_.entities, sizeof(std::int32_t))), std::free);
  if (!table_) throw std::bad_alloc();
  std::int32_t slots = 0;
  for (const EntityId entity : locals_) entry_of(entity) = ++slots;
}

std::span<const EntityId> Ownership::locals_below(EntityId end) const {
  return {locals_.begin(), std::ranges::lower_bound(locals_, end)};
}

}  // namespace orrery
