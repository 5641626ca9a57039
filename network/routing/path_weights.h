#pragma once

#include <absl/container/flat_hash_map.h>

#include <cstdint>
#include <span>
#include <tuple>
#include <vector>

#include "network/routing/router.h"

namespace orrery {

/// Limits the ports that adaptive routing may choose from when there are faults. The answers depend
/// only on the arguments, never on what is cached, so they are the same for any partition across
/// ranks.
///
/// A node sees its own queues, but not those at a degraded link downstream. So each port gets a
/// weight, as in WCMP (Zhou et al., EuroSys 2014): here, the fraction of their capacity that the
/// paths through the port retain. A port that has lost capacity downstream is offered only a share
/// of the packets, in proportion to its weight, unless no port is better. All other ports are
/// always offered.
class PathWeights {
 public:
  explicit PathWeights(const Router& router) : router_(router) {}

  /// A subset of `Router::open_ports`, which is empty only if that is. It is valid until the next
  /// call of either function.
  PortSet offered_ports(NodeId node, const Route& route, Instant now);
  /// The weight of each of `ports`. The list is valid until the next call of either function.
  std::span<const double> weights_of(NodeId node, PortSet ports, NpuId destination, Instant now);

 private:
  double weight_of(NodeId node, std::uint32_t port, NpuId destination, Instant now);
  /// The mean weight of a node's next hops towards `destination`.
  double health_of(NodeId node, NpuId destination, Instant now);

  const Router& router_;
  std::vector<double> weights_;
  std::vector<std::uint32_t> offered_;
  std::uint64_t links_visited_ = 0;
  /// Caches the results of `health_of` that were expensive, by node, destination and the time of
  /// the next link change.
  absl::flat_hash_map<std::tuple<NodeId, NpuId, std::int64_t>, double> healths_;
};

}  // namespace orrery
