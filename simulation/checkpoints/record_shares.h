#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "engine/sync/ranks.h"

namespace orrery {

class Model;

/// One block of a checkpoint, divided among the ranks that restore its records. Each share is a
/// block in the same format, or empty. Both lists are by rank.
struct RecordShares {
  explicit RecordShares(int ranks) : nodes(ranks), others(ranks) {}

  std::vector<std::string> nodes;
  /// Pending events, sums and records.
  std::vector<std::string> others;
};

/// The rank that restores a node's state and events. Throws if the model has no such node.
int rank_for_node(const Model& model, std::uint64_t node);

/// The rank that restores the totals that `saving_rank` saved. Only one does, so nothing is counted
/// twice when the number of ranks changes.
inline int rank_for_sums_of(const Ranks& ranks, std::uint64_t saving_rank) {
  return static_cast<int>(saving_rank % ranks.size());
}

/// Divides a block of named fields, without decoding more of a record than its owner.
RecordShares share_out(std::string_view block, const Model& model);

}  // namespace orrery
