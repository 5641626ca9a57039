#pragma once

#include <array>
#include <cstdint>
#include <string_view>
#include <vector>

#include "network/network_api.h"

namespace orrery {

enum class CollectiveKind : std::uint8_t {
  all_reduce,
  reduce_scatter,
  all_gather,
  all_to_all,
  broadcast,
  reduce,
  gather,
  scatter,
  barrier
};

inline constexpr std::array<std::string_view, 9> collective_names = {
    "all-reduce", "reduce-scatter", "all-gather", "all-to-all", "broadcast",
    "reduce",     "gather",         "scatter",    "barrier"};

constexpr std::string_view name_of(CollectiveKind kind) {
  return collective_names[static_cast<std::size_t>(kind)];
}

constexpr bool has_root(CollectiveKind kind) {
  return kind >= CollectiveKind::broadcast && kind <= CollectiveKind::scatter;
}

/// True if the collective's size is one member's contribution, so that its data grows from phase to
/// phase.
constexpr bool gathers(CollectiveKind kind) {
  return kind == CollectiveKind::all_gather || kind == CollectiveKind::gather;
}

/// The NPUs of a group, without a table per group: `count` ids from `first`, `stride` apart. If
/// `listed` is set, those are positions in that array of ids, which the struct does not own.
struct Members {
  std::uint32_t count = 0;
  std::uint32_t first = 0;
  std::uint32_t stride = 1;
  const NpuId* listed = nullptr;

  NpuId operator[](std::uint32_t member) const {
    const std::uint32_t position = first + member * stride;
    return listed != nullptr ? listed[position] : position;
  }

  /// `size` of these members, `step` apart, from `start` on.
  [[nodiscard]] Members slice(std::uint32_t start, std::uint32_t size, std::uint32_t step) const {
    return {size, first + start * stride, step * stride, listed};
  }

  [[nodiscard]] std::vector<NpuId> ids() const {
    std::vector<NpuId> all(count);
    for (std::uint32_t member = 0; member < count; ++member) all[member] = (*this)[member];
    return all;
  }
};

/// One level of a hierarchical collective. It runs in groups of `size` members that lie `stride`
/// apart in the communicator, with the algorithm and queues of the network dimension `dimension`.
struct Level {
  std::uint32_t dimension = 0;
  std::uint32_t size = 1;
  std::uint32_t stride = 1;

  bool operator==(const Level&) const = default;
};

/// How a communicator's members map onto the dimensions of the network.
struct Layout {
  /// Empty for a trace's group that is smaller than its job. As in ASTRA-sim, such a group runs as
  /// a single level on dimension 0's queues.
  std::vector<Level> levels;
  /// The smallest chunk size; smaller chunks are padded to it, except in a gather or all-gather.
  Bytes least_chunk = 1;
  /// The members of each level differ only in their coordinate along that level's dimension.
  bool is_aligned = false;
  /// For protocols, which do not follow ASTRA-sim's rule for small groups: the levels that the
  /// members actually form, the outermost dimension that they span, and whether all are in one
  /// server.
  std::vector<Level> real_levels = {};
  std::uint32_t outermost = 0;
  bool is_within_server = true;
  /// How often the members, in their order, enter a server.
  std::uint32_t servers = 1;

  bool operator==(const Layout&) const = default;
};

/// A group of NPUs that run collectives together, as in MPI or NCCL. Messages match only within a
/// communicator. Two communicators may have the same id only if they have at most one NPU in
/// common, so that no pair of NPUs can confuse their messages.
struct Communicator {
  static constexpr std::uint32_t max_id = (1U << 23) - 1;

  std::uint32_t id = 0;
  Members members;
  /// Must outlive the run.
  const Layout* layout = nullptr;
};

struct CustomAlgorithm;

/// Where a collective's chunks join the queues: as the system's scheduling policy says, or regardless of it.
enum class Precedence : std::uint8_t { by_policy, newest_first, oldest_first, before_all };

/// One member's call of a collective.
struct CollectiveRequest {
  Communicator communicator;
  /// The caller's index among the members.
  std::uint32_t member = 0;
  CollectiveKind kind = CollectiveKind::all_reduce;
  Bytes bytes = 0;
  /// If bit d is set, dimension d is left out (Chakra's `involved_dim`).
  std::uint32_t skipped_dimensions = 0;
  std::uint32_t root = 0;
  std::int64_t priority = 0;
  /// The members give different sizes, as in an all-to-all-v. They must still agree on the number
  /// of chunks, so it may not depend on the size.
  bool is_uneven = false;
  /// If set, this algorithm runs instead of the built-in levels, chunks and queues.
  const CustomAlgorithm* custom = nullptr;
  Precedence precedence = Precedence::by_policy;
  /// Its chunks do not wait for those of other communicators. An NPU's requests must all agree on this.
  bool has_own_queues = false;
  /// What the caller's software adds to the time of the messages, at the end.
  Duration overhead = {};
  /// The caller runs hundreds like it, so `auto` spends fewer messages on each. All members must agree.
  bool is_frequent = false;
  /// The caller runs millions like it: `auto` gives it one chunk, and within a scale-up domain few messages.
  bool is_incessant = false;
};

}  // namespace orrery
