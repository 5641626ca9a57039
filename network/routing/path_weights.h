#pragma once

#include <absl/container/flat_hash_map.h>

#include <cstdint>
#include <optional>
#include <span>
#include <tuple>
#include <vector>

#include "network/routing/router.h"
#include "network/routing/upstream_search.h"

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
///
/// Weighing a port visits all routes through it. Where those are many, a short search back from the
/// faults first tries to show that they miss all of them.
class PathWeights {
 public:
  /// With `feels_slow_links`, a link counts as slow even if routing does not know that it is.
  explicit PathWeights(const Router& router, bool feels_slow_links = false)
      : router_(router), feels_slow_links_(feels_slow_links) {}

  /// A subset of `Router::open_ports`, which is empty only if that is. It is valid until the next
  /// call of either function.
  PortSet offered_ports(NodeId node, const Route& route, Instant now);
  /// The weight of each of `ports`. The list is valid until the next call of either function.
  std::span<const double> weights_of(NodeId node, PortSet ports, NpuId destination, Instant now);

 private:
  [[nodiscard]] double share_of(NodeId node, std::uint32_t port, Instant now) const;
  double weight_of(NodeId node, std::uint32_t port, NpuId destination, Instant now);
  /// The mean weight of a node's next hops towards `destination`.
  double health_of(NodeId node, NpuId destination, Instant now);
  /// Whether no route from `node` has lost capacity. False also if that is too costly to find out.
  bool is_clear_of_faults(NodeId node, NpuId destination, Instant now);

  const Router& router_;
  bool feels_slow_links_;
  std::vector<double> weights_;
  std::vector<std::uint32_t> offered_;
  /// These two are of the latest call of `weights_of`.
  std::uint64_t links_visited_ = 0;
  std::optional<UpstreamSearch> impaired_;
  /// Caches the results of `health_of` that were expensive, by node, destination and the time of
  /// the next link change.
  absl::flat_hash_map<std::tuple<NodeId, NpuId, std::int64_t>, double> healths_;
};

}  // namespace orrery
