#pragma once

#include <cstdint>
#include <set>

#include "engine/sync/ranks.h"
#include "network/packet/fabric/fabric.h"

namespace orrery {

/// Detects PFC deadlock in one traffic class, from the wait-for graph of paused ports. Ports are identified
/// by `link_key`.
///
/// A paused port is resumed only when a frame that it sent leaves the downstream switch. So a set
/// of paused ports is permanently deadlocked if all such frames are queued at ports of the same
/// set, and none is still on the wire. This is a cyclic buffer dependency.
class PauseGraph {
 public:
  /// Collective. A port counts as paused only if it has sent nothing since `quiet_since`. That must
  /// be long enough ago for its last frame to have arrived, and for any resume frame to have come
  /// back.
  PauseGraph(const Ranks& ranks, const Fabric& fabric, TrafficClass of_class, Instant quiet_since);

  [[nodiscard]] bool is_deadlocked(std::int64_t port) const { return deadlocked_.contains(port); }

 private:
  std::set<std::int64_t> deadlocked_;
};

}  // namespace orrery
