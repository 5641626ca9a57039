#pragma once

#include <absl/container/flat_hash_map.h>

#include "network/cost/traffic_profile.h"
#include "network/routing/router.h"

namespace orrery {

/// Measures routes for a TrafficProfile. It ignores faults.
class RouteSurvey {
 public:
  explicit RouteSurvey(const Router& router) : router_(router) {}

  /// One of the routes between two different NPUs.
  [[nodiscard]] RouteFacts between(NpuId source, NpuId destination);

 private:
  /// The bandwidth from a switch to its NPUs, over that to other switches; at least 1.
  double oversubscription_of(NodeId leaf);

  const Router& router_;
  absl::flat_hash_map<NodeId, double> oversubscriptions_;
};

}  // namespace orrery
