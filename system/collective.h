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

/// Its size is one member's contribution, so its data grows from phase to phase.
constexpr bool gathers(CollectiveKind kind) {
  return kind == CollectiveKind::all_gather || kind == CollectiveKind::gather;
}

/// NPUs at even steps through the ids, or through `listed` if that is set. It does not own the list.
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
};

/// The members that run one phase together lie `stride` apart, and use the algorithm and queues of
/// `dimension`.
struct Level {
  std::uint32_t dimension = 0;
  std::uint32_t size = 1;
  std::uint32_t stride = 1;

  bool operator==(const Level&) const = default;
};

/// How a communicator's members lie in the network.
struct Layout {
  /// Empty for a group smaller than the machine, which follows ASTRA-sim's rules for such groups.
  std::vector<Level> levels;
  /// Smaller chunks are raised to this.
  Bytes least_chunk = 1;
  /// The members of each level differ in its dimension alone.
  bool is_aligned = false;
  /// For protocols, which ASTRA-sim's rules do not bind: the levels that the members really form, the
  /// outermost dimension that they reach into, and whether they share a server.
  std::vector<Level> real_levels = {};
  std::uint32_t outermost = 0;
  bool is_within_server = true;

  bool operator==(const Layout&) const = default;
};

/// Messages match within one communicator. Two that share an id share at most one NPU.
struct Communicator {
  static constexpr std::uint32_t max_id = (1U << 23) - 1;

  std::uint32_t id = 0;
  Members members;
  /// Outlives the run.
  const Layout* layout = nullptr;
};

struct CustomAlgorithm;

struct CollectiveRequest {
  Communicator communicator;
  /// The caller's place among the members.
  std::uint32_t member = 0;
  CollectiveKind kind = CollectiveKind::all_reduce;
  Bytes bytes = 0;
  /// Bit d leaves out dimension d.
  std::uint32_t skipped_dimensions = 0;
  std::uint32_t root = 0;
  std::int64_t priority = 0;
  /// Members give different sizes, so the number of chunks must not depend on the size.
  bool is_uneven = false;
  /// Replaces the levels, chunks and queues, if set.
  const CustomAlgorithm* custom = nullptr;
};

}  // namespace orrery
