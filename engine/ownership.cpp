#include "engine/ownership.h"

#include <algorithm>

namespace orrery {

Ownership::Ownership(std::vector<std::int32_t> rank_of_entity, int own_rank)
    : table_(std::move(rank_of_entity)), own_rank_(own_rank) {
  for (EntityId entity = 0; entity < table_.size(); ++entity) {
    if (table_[entity] == own_rank) {
      table_[entity] = static_cast<std::int32_t>(locals_.size());
      locals_.push_back(entity);
    } else {
      table_[entity] = ~table_[entity];
    }
  }
  owns_all_ = locals_.size() == table_.size();
}

std::span<const EntityId> Ownership::locals_below(EntityId end) const {
  return {locals_.begin(), std::ranges::lower_bound(locals_, end)};
}

}  // namespace orrery
