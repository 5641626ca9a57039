#pragma once

#include <cstdint>
#include <functional>

#include "network/cost/traffic_profile.h"
#include "support/units.h"

namespace orrery {

/// What a backend spends on one message, beyond the event of its arrival and that which tells its sender.
struct MessageCost {
  double events = 0;
  /// The processor time for those events and for routing, while the run's state fits the caches.
  double ns = 0;
  /// The memory that it takes while it is under way.
  double held_bytes = 0;
  /// The memory of its record in the results, which stays until the run ends.
  double kept_bytes = 0;
  /// Its part of the CostModel's `ns_to_learn`, beyond what comes with any work.
  double ns_to_learn = 0;
};

/// What a backend costs to run. Its times and sizes are measured on the machine of docs/performance.md;
/// `bench/run estimates` shows how well they still fit.
struct CostModel {
  std::function<MessageCost(const MessageBatch&)> of_message;
  /// The memory for each direction of each link, and what is added once the link has carried traffic.
  double bytes_per_link = 0;
  double bytes_per_used_link = 0;
  /// See NetworkBackend::longest_turn.
  Bytes longest_turn = UINT64_MAX;
  /// The most time that it spends on results that it then reuses. A short run needs few of them.
  double ns_to_learn = 0;
};

/// The processor time that faults add to one passage of a route: each node searches the rest of the way.
inline double ns_round_faults(const RouteFacts& route) {
  constexpr double ns_per_link_searched = 70;
  return ns_per_link_searched * route.hops * (route.hops + 1) / 2;
}

}  // namespace orrery
