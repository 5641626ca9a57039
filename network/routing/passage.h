#pragma once

#include "engine/time.h"
#include "network/routing/router.h"

namespace orrery {

/// What a link makes of the bytes that it is given.
struct Passage {
  /// How long it is busy with them.
  Duration time;
  /// Fewer than it was given, if it went down first.
  Bytes bytes = 0;
  bool is_whole = true;
};

/// Follows the link's changes of speed from `start` on.
Passage pass_through_changes(const Router& router, NodeId node, std::uint32_t port, Instant start,
                             Bytes bytes);

}  // namespace orrery
