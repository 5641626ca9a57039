#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "engine/event.h"
#include "support/fields.h"

namespace orrery {

/// A partition, as stretches of consecutive entities that are on one rank.
struct Stretches {
  /// The first entity of each, and its rank.
  std::vector<EntityId> firsts;
  std::vector<std::int32_t> ranks;
  EntityId entities = 0;

  static Stretches of(std::span<const std::int32_t> rank_of_entity);
  /// Gives the next `count` entities to `rank`.
  void append(std::int32_t rank, EntityId count);
  [[nodiscard]] std::int32_t rank_of(EntityId entity) const;

  bool operator==(const Stretches&) const = default;
  void serialize(auto& archive, unsigned /*version*/) { archive_fields(archive, firsts, ranks, entities); }
};

/// The partition as one rank sees it: which MPI rank owns each entity. Local entities also have a
/// slot, a dense index from 0 in order of id, so per-entity tables need only cover this rank's
/// share.
class Ownership {
 public:
  Ownership(const std::vector<std::int32_t>& rank_of_entity, int own_rank)
      : Ownership(own_rank, Stretches::of(rank_of_entity)) {}
  Ownership(int own_rank, Stretches partition);

  [[nodiscard]] bool is_local(EntityId entity) const { return owns_all_ || entry_of(entity) > 0; }
  [[nodiscard]] int rank_of(EntityId entity) const {
    if (is_local(entity)) return own_rank_;
    if (entry_of(entity) == 0) entry_of(entity) = ~partition_.rank_of(entity);
    return ~entry_of(entity);
  }
  /// `entity` must be local.
  [[nodiscard]] std::uint32_t slot_of(EntityId entity) const {
    return owns_all_ ? entity : static_cast<std::uint32_t>(entry_of(entity) - 1);
  }

  [[nodiscard]] std::span<const EntityId> locals() const { return locals_; }
  [[nodiscard]] std::span<const EntityId> locals_below(EntityId end) const;

 private:
  [[nodiscard]] std::int32_t& entry_of(EntityId entity) const { return table_.get()[entity]; }

  Stretches partition_;
  /// By entity: one more than its slot if it is local; otherwise 0 until its rank is asked for, and then
  /// `~rank`. Pages that stay zero take no memory.
  std::shared_ptr<std::int32_t> table_;
  std::vector<EntityId> locals_;
  int own_rank_;
  bool owns_all_;
};

}  // namespace orrery
