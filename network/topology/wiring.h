#pragma once

#include <cmath>
#include <cstdint>
#include <string_view>

namespace orrery {

/// One tier of a machine's wiring, as a collective sees it. The tiers are the digits of an NPU's id, the
/// first varying fastest. A *block* of a tier is the NPUs that it and those below it join, such as a server
/// or all under one leaf. A message belongs to the highest tier in which its ends differ.
struct WiringTier {
  enum class Shape : std::uint8_t { switched, ring, line, full_mesh };

  /// The blocks of the tier below that it joins.
  std::uint32_t size = 1;
  Shape shape = Shape::switched;
  /// Tiers with the same number leave an NPU by the same links. They follow each other.
  std::uint32_t port = 0;
  /// What one message gets on an idle network, and its latency; on a ring or a line, to a neighbour.
  double bytes_per_ns = 0;
  double latency_ns = 0;
  /// What an NPU's links to a switched tier carry together.
  double port_bytes_per_ns = 0;
  /// What can leave one block of the tier below through this tier, at most.
  double exit_bytes_per_ns = INFINITY;
  /// That capacity is made of `rails` equal parts, each for some of a server's NPUs. Each part has `paths`
  /// equal links, among which ECMP chooses. `paths` is 0 where they are not known.
  std::uint32_t rails = 1;
  std::uint32_t paths = 1;
  /// Where each two of its blocks have links of their own: what those carry.
  double pair_bytes_per_ns = INFINITY;
  bool is_scale_up = false;
  /// Its switches can reduce and multicast.
  bool reduces = false;
  /// For the results, such as "spine". Without one it goes by its number.
  std::string_view name = {};
};

}  // namespace orrery
