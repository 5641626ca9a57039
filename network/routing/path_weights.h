#pragma once

#include <absl/container/flat_hash_map.h>

#include <cstdint>
#include <tuple>
#include <vector>

#include "network/routing/router.h"

namespace orrery {

/// What adaptive routing may choose from when there are faults. Its answers depend on its arguments alone.
///
/// A node sees its own queues, but not those at a slow link further on. So each port gets a weight, as in
/// weighted ECMP: the share of their capacity that the paths through it have kept. A port that has lost
/// capacity further on is offered only its weight's share of the packets; all others are always offered.
class PathWeights {
 public:
  explicit PathWeights(const Router& router) : router_(router) {}

  /// Some of `Router::open_ports`, and none only if that has none. Valid until the next call of either.
  PortSet offered_ports(NodeId node, const Route& route, Instant now);

 private:
  double weight_of(NodeId node, std::uint32_t port, NpuId destination, Instant now);
  /// The mean weight of a node's ways on.
  double health_of(NodeId node, NpuId destination, Instant now);

  const Router& router_;
  std::vector<double> weights_;
  std::vector<std::uint32_t> offered_;
  std::uint64_t links_visited_ = 0;
  /// Those that took long to work out, by node, destination and the time until which they hold.
  absl::flat_hash_map<std::tuple<NodeId, NpuId, std::int64_t>, double> healths_;
};

}  // namespace orrery
