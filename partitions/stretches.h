#pragma once

// Partitions are worked out in stretches of nodes, so that their cost follows the number of jobs, stages and
// ranks, and not the size of the machine.

#include <algorithm>
#include <cstdint>
#include <vector>

#include "engine/ownership.h"
#include "system/collective.h"

namespace orrery {

struct Stretch {
  EntityId first = 0;
  EntityId end = 0;
  /// A rank, or a cohort.
  std::int32_t owner = 0;

  [[nodiscard]] EntityId size() const { return end - first; }
};

/// From `entity` to the end of its stretch.
Stretch rest_of_stretch(const Stretches& all, EntityId entity);

/// Visits the stretches in order, as far as they lie in [first, end).
template <class Visit>
void for_each_stretch(const Stretches& all, EntityId first, EntityId end, Visit visit) {
  while (first < end) {
    Stretch stretch = rest_of_stretch(all, first);
    first = stretch.end = std::min(stretch.end, end);
    visit(stretch);
  }
}

/// Calls `visit(first, end)` for each run of consecutive NPUs among `members`.
template <class Visit>
void for_each_run(const Members& members, Visit visit) {
  const bool is_one_run = members.listed == nullptr && members.stride == 1;
  for (std::uint32_t start = 0, end = 0; start < members.count; start = end) {
    end = is_one_run ? members.count : start + 1;
    while (end < members.count && members[end] == members[end - 1] + 1) ++end;
    visit(members[start], members[end - 1] + 1);
  }
}

/// Stretches in any order, which do not overlap.
class Patches {
 public:
  void add(const Stretch& patch);
  void add(const Members& npus, std::int32_t owner);
  /// What no patch covers keeps its owner in `ground`.
  [[nodiscard]] Stretches laid_over(const Stretches& ground);

 private:
  std::vector<Stretch> patches_;
};

/// `entities` in one stretch for each of `owners`, as evenly as possible.
Stretches even_stretches(EntityId entities, std::int32_t owners = 1);

}  // namespace orrery
