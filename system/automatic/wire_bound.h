#pragma once

#include <cstdint>

#include "system/automatic/formation.h"
#include "system/automatic/roster.h"
#include "system/automatic/wiring.h"

namespace orrery {

/// The *bound of the wires*: no algorithm finishes sooner, if all members start together and only their own
/// links carry their data. It is the worst of several cuts: round an NPU, round each block of a tier, and
/// across the middle of a grid.
struct WireBounds {
  /// For each byte of the whole buffer.
  double ns_per_byte = 0;
  /// Of the route between the members that are furthest apart.
  double latency_ns = 0;
  /// The tier whose cut gives `ns_per_byte`.
  std::uint32_t tightest = 0;

  /// Which switches count as able to reduce, besides those that the wiring says are.
  enum class Reducers : std::uint8_t { none, scale_up, all };

  static WireBounds of(CollectiveKind kind, const Formation& formation, const Wiring& wiring, Reducers more);
  /// In place of `ns_per_byte` for a gather or a scatter, whose cuts lie round its root. That is a position.
  static double round_root(const Roster& roster, std::uint32_t root, const Wiring& wiring);
};

}  // namespace orrery
