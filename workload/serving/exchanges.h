#pragma once

#include <cstdint>
#include <vector>

#include "system/collective.h"
#include "workload/serving/setup.h"

namespace orrery::serving {

/// The groups within a stage that run collectives. Where a stage has several scale-up domains, tokens go to
/// their experts' domains along the rails, and then to their GPUs.
enum class Team : std::uint8_t { tensor, experts_across_domains, experts };

inline constexpr std::uint32_t team_count = 3;

constexpr const char* name_of(Team team) {
  if (team == Team::tensor) return "tensor";
  return team == Team::experts ? "expert" : "expert scale-out";
}

/// The size of an iteration, as its collectives see it.
struct Tokens {
  /// Of one attention group, and of all.
  std::uint32_t own = 0;
  std::uint32_t all = 0;
};

/// All of a stage's collectives of one team in an iteration.
struct Exchange {
  Team team = Team::tensor;
  std::uint32_t size = 1;
  std::uint32_t stride = 1;
  /// Of the members, in one scale-up domain.
  std::uint32_t inside = 1;
  std::uint32_t calls = 0;
  /// A member's buffer in one call, for each token of its own attention group and for each of all groups.
  double bytes_of_own = 0;
  double bytes_of_all = 0;
  /// What a byte of that buffer takes on idle links, and what the software adds to that and to a call.
  double wire_ns_per_byte = 0;
  double extra_ns_per_byte = 0;
  double extra_ns = 0;
  /// A library overlaps the levels of an all-reduce, but a merged one has a single chunk and takes them in
  /// turn. The compute before it is shortened by what that adds.
  double surplus_ns_per_byte = 0;

  [[nodiscard]] CollectiveKind kind() const {
    return team == Team::tensor ? CollectiveKind::all_reduce : CollectiveKind::all_to_all;
  }
  /// How often a short one crosses the network.
  [[nodiscard]] std::uint32_t crossings() const { return team == Team::tensor ? 2 : 1; }
  [[nodiscard]] double bytes(Tokens tokens) const {
    return tokens.own * bytes_of_own + tokens.all * bytes_of_all;
  }
  /// Of all calls on an idle network, without its latency.
  [[nodiscard]] double unloaded_ns(Tokens tokens) const {
    return calls * (extra_ns + bytes(tokens) * (wire_ns_per_byte + extra_ns_per_byte));
  }
};

/// Those of single GPUs are left out.
std::vector<Exchange> exchanges_of_stage(const Setup& setup, const Software& software, const Pool& pool,
                                         std::uint32_t stage);

/// What each GPU of a stage hands on to the next.
inline double activation_bytes(const Setup& setup, const Pool& pool, Tokens tokens) {
  return 2.0 * tokens.own * setup.model.hidden / pool.tensor;
}

}  // namespace orrery::serving
