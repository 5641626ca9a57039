#pragma once

#include <absl/container/flat_hash_map.h>

#include <algorithm>
#include <concepts>
#include <cstdint>
#include <optional>
#include <tuple>
#include <utility>
#include <vector>

#include "network/routing/fault_index.h"
#include "network/routing/link_faults.h"
#include "network/topology/topology.h"
#include "support/random.h"

namespace orrery {

/// Chooses each flow's path by ECMP hashing over the topology's next hops, and reroutes round
/// faults. All nodes know of a fault at once; routing takes no time to converge. The answers depend
/// only on the arguments, never on what is cached, so all ranks agree without communicating.
///
/// A node is *healthy* for a flow if one of the topology's own routes still works from there. A
/// healthy node forwards only along such routes, which have no loops. Any other node forwards along
/// a shortest path to a healthy one, so no path has a loop.
class Router {
 public:
  Router(const Topology& topology, const std::vector<LinkFault>& faults, std::uint64_t seed)
      : Router(topology, Faults(faults), seed) {}
  /// A template, so that a list in braces goes to the other constructor.
  Router(const Topology& topology, const std::same_as<Faults> auto& faults, std::uint64_t seed)
      : topology_(topology), salt_(random_bits(seed, Draw::routing)), faults_(topology, faults) {}

  [[nodiscard]] const Topology& topology() const { return topology_; }
  [[nodiscard]] bool has_faults() const { return !faults_.change_times().empty(); }
  [[nodiscard]] const FaultIndex& faults() const { return faults_; }
  /// Both directions of each link that ever changes, as a node and its port. The first call makes the
  /// list; `FaultIndex::for_each_changing_link` needs none.
  [[nodiscard]] const std::vector<std::pair<NodeId, std::uint32_t>>& changing_links() const;

  [[nodiscard]] Route route_of(NpuId source, NpuId destination, Tag tag) const {
    return {source, destination,
            scramble(scramble(tag ^ salt_) + ((std::uint64_t{source} << 32) | destination))};
  }

  /// Returned in place of a port when a fault has cut a node off from the destination, as can
  /// happen while traffic is in flight.
  static constexpr std::uint32_t no_way = UINT32_MAX;

  /// The output port that the flow's hash selects at `node`, or `no_way`. Throws an Error that
  /// names the two NPUs if the source itself has no path.
  [[nodiscard]] std::uint32_t next_port(NodeId node, const Route& route, Instant now) const {
    if (has_faults()) {
      const std::uint32_t port = port_round_faults(node, route, now);
      if (port == no_way && node == route.source) refuse_unreachable(route, now);
      return port;
    }
    const PortSet ports = topology_.next_ports(node, route);
    if (ports.count == 0) refuse_unreachable(route, now);
    return ports[pick(node, route, ports.count)];
  }

  /// Like `next_port`, but a source that a fault has cut off gets `no_way` instead of an Error, and
  /// can wait for a repair.
  [[nodiscard]] std::uint32_t open_port(NodeId node, const Route& route, Instant now) const {
    return has_faults() ? port_round_faults(node, route, now) : next_port(node, route, now);
  }

  /// All output ports that lead to the destination, for load balancing. The set is valid until the
  /// next call. Throws like `next_port`.
  [[nodiscard]] PortSet usable_ports(NodeId node, const Route& route, Instant now) const;
  /// Like `usable_ports`, but a source that a fault has cut off gets an empty set instead of an
  /// Error.
  [[nodiscard]] PortSet open_ports(NodeId node, const Route& route, Instant now) const;

  /// Whether working links join the route's ends.
  [[nodiscard]] bool has_path(const Route& route, Instant now) const;
  /// `now` if the route's ends are connected, or else the time of the first repair that connects
  /// them. Throws an Error that names the two NPUs if no repair does.
  [[nodiscard]] Instant next_time_with_path(const Route& route, Instant now) const;
  /// Whether a change after `from`, up to and including `until`, breaks the flow's path or gives it
  /// another.
  [[nodiscard]] bool changes_path(const Route& route, Instant from, Instant until) const;
  /// When any link next changes after `time`; `Instant::never()` if none does.
  [[nodiscard]] Instant next_change(Instant time) const {
    const auto later = std::ranges::upper_bound(faults_.change_times(), time);
    return later == faults_.change_times().end() ? Instant::never() : *later;
  }
  /// When the given link next changes after `time`; `Instant::never()` if it does not.
  [[nodiscard]] Instant next_change(NodeId node, std::uint32_t port, Instant time) const {
    return faults_.next_change(node, port, time);
  }
  /// The time of the last fault or repair.
  [[nodiscard]] Instant last_change() const {
    return has_faults() ? faults_.change_times().back() : Instant();
  }

  /// The fraction of its nominal bandwidth that a link has at `now`; 0 if it is down.
  [[nodiscard]] double share(NodeId node, std::uint32_t port, Instant now) const {
    const LinkFault* fault = has_faults() ? faults_.fault_on(node, port, now) : nullptr;
    return fault != nullptr ? fault->share : 1;
  }

  /// The bytes per ns that the link `port`, number `number` of `node`, then carries.
  [[nodiscard]] double rate(NodeId node, std::uint32_t number, const Port& port, Instant now) const {
    return port.link->bytes_per_ns * share(node, number, now);
  }

  /// Like `share`, but as routing sees it: a degraded link with `avoid: false` counts as having its
  /// full bandwidth.
  [[nodiscard]] double known_share(NodeId node, std::uint32_t port, Instant now) const {
    const LinkFault* fault = has_faults() ? faults_.fault_on(node, port, now) : nullptr;
    return fault != nullptr && (fault->is_avoided || fault->share == 0) ? fault->share : 1;
  }

  /// ECMP: picks one of `count` next hops. The node's id is mixed into the hash, so that successive
  /// hops choose independently and there is no hash polarisation.
  static std::uint32_t pick(NodeId node, const Route& route, std::uint32_t count) {
    return count == 1 ? 0 : static_cast<std::uint32_t>(((scramble(route.hash + node) >> 32) * count) >> 32);
  }

 private:
  [[nodiscard]] PortSet working_among(PortSet ports, NodeId node, const Route& route, Instant now) const;
  [[nodiscard]] std::uint32_t port_round_faults(NodeId node, const Route& route, Instant now) const;
  [[nodiscard]] const std::vector<std::uint32_t>& detour(NodeId node, const Route& route, Instant now) const;
  [[noreturn]] static void refuse_unreachable(const Route& route, Instant now);

  const Topology& topology_;
  std::uint64_t salt_;
  FaultIndex faults_;
  mutable std::vector<std::pair<NodeId, std::uint32_t>> changing_links_;
  mutable std::vector<std::uint32_t> usable_;
  /// Caches `detour`, by node, destination, flow hash and the number of link changes so far.
  mutable absl::flat_hash_map<std::tuple<NodeId, NpuId, std::uint64_t, std::size_t>,
                              std::vector<std::uint32_t>>
      detours_;
};

}  // namespace orrery
