#pragma once

#include <absl/container/flat_hash_map.h>

#include <concepts>
#include <cstdint>
#include <optional>
#include <tuple>
#include <utility>
#include <vector>

#include "network/routing/fault_index.h"
#include "network/routing/link_faults.h"
#include "network/routing/link_states.h"
#include "network/topology/topology.h"
#include "support/random.h"

namespace orrery {

/// Chooses each flow's path by ECMP hashing over the topology's next hops, and reroutes round
/// faults. All nodes learn of a change at the same moment, `convergence` after it. Until then a path
/// may lead over a link whose `share` is 0. The answers depend only on the arguments, never on what is
/// cached, so all ranks agree without communicating.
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
      : topology_(topology),
        salt_(random_bits(seed, Draw::routing)),
        has_faults_(!faults.empty()),
        may_reroute_(
            faults.any_change([](const LinkFault& fault) { return fault.share == 0 || fault.is_avoided; })),
        links_(topology, faults) {}

  [[nodiscard]] const Topology& topology() const { return topology_; }
  [[nodiscard]] bool has_faults() const { return has_faults_; }
  /// Whether any fault can change a route. A slow link that flows do not avoid cannot.
  [[nodiscard]] bool may_reroute() const { return may_reroute_; }
  /// The lasting faults only.
  [[nodiscard]] const FaultIndex& faults() const { return links_.lasting(); }
  [[nodiscard]] const LinkStates& links() const { return links_; }
  /// Whether routes take time to converge.
  [[nodiscard]] bool lags() const { return links_.convergence() > Duration(); }
  /// Whether links may go on changing for ever.
  [[nodiscard]] bool has_recurring_faults() const { return links_.outages().any_recur(); }
  /// Both directions of each link that has a lasting fault, or is named in an outage, as a node and its
  /// port. The first call makes the list; `FaultIndex::for_each_changing_link` needs none.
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
    if (may_reroute()) {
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
    return may_reroute() ? port_round_faults(node, route, now) : next_port(node, route, now);
  }

  /// All output ports that lead to the destination, for load balancing. The set is valid until the
  /// next call. Throws like `next_port`.
  [[nodiscard]] PortSet usable_ports(NodeId node, const Route& route, Instant now) const;
  /// Like `usable_ports`, but a source that a fault has cut off gets an empty set instead of an
  /// Error.
  [[nodiscard]] PortSet open_ports(NodeId node, const Route& route, Instant now) const;

  /// Whether links that routing takes to work join the route's ends.
  [[nodiscard]] bool has_path(const Route& route, Instant now) const;
  /// `now` if the route's ends are connected, or else the time of the first repair that connects
  /// them. Throws an Error that names the two NPUs if no repair does.
  [[nodiscard]] Instant next_time_with_path(const Route& route, Instant now) const;
  /// The same, but it also waits while the flow's path leads over a link that is down.
  [[nodiscard]] Instant next_time_with_working_path(const Route& route, Instant now) const;
  /// Recurring faults may never leave a path whole, so a search for one must end. Throws like `give_up`
  /// if one that began at `start` has come to `time` in too many `steps`.
  void limit_search(const Route& route, Instant start, Instant time, std::uint64_t steps) const;
  /// Throws an Error that says that recurring faults let nothing through between the route's ends.
  [[noreturn]] static void give_up(const Route& route, Instant now);
  /// Whether a change after `from`, up to and including `until`, breaks the flow's path or gives it
  /// another.
  [[nodiscard]] bool changes_path(const Route& route, Instant from, Instant until) const;
  /// When any link, or what routing knows of it, next changes after `time`; `Instant::never()` if none does.
  [[nodiscard]] Instant next_change(Instant time) const {
    return has_faults() ? links_.next_change(time) : Instant::never();
  }
  /// When the given link next changes after `time`; `Instant::never()` if it does not.
  [[nodiscard]] Instant next_change(NodeId node, std::uint32_t port, Instant time) const {
    return links_.next_change(node, port, time);
  }
  /// The time of the last lasting fault or repair.
  [[nodiscard]] Instant last_change() const {
    return faults().change_times().empty() ? Instant() : faults().change_times().back();
  }

  /// The fraction of its nominal bandwidth that a link has at `now`; 0 if it is down.
  [[nodiscard]] double share(NodeId node, std::uint32_t port, Instant now) const {
    return has_faults() ? links_.share(node, port, now) : 1;
  }

  /// Like `share`, but as a node can tell from its own queue: a link that is down drops frames as fast
  /// as a sound one sends them.
  [[nodiscard]] double draining_share(NodeId node, std::uint32_t port, Instant now) const {
    const double own = share(node, port, now);
    return own > 0 ? own : 1;
  }

  /// The bytes per ns that the link `port`, number `number` of `node`, then carries.
  [[nodiscard]] double rate(NodeId node, std::uint32_t number, const Port& port, Instant now) const {
    return port.link->bytes_per_ns * share(node, number, now);
  }

  /// Like `share`, but as routing sees it: late, and a degraded link with `avoid: false` counts as
  /// having its full bandwidth.
  [[nodiscard]] double known_share(NodeId node, std::uint32_t port, Instant now) const {
    return has_faults() ? links_.known_share(node, port, now) : 1;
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
  /// A time before which routing has no path, given that it has none at `now`.
  [[nodiscard]] Instant cut_off_until(const Route& route, Instant now) const;
  [[noreturn]] static void refuse_unreachable(const Route& route, Instant now);

  const Topology& topology_;
  std::uint64_t salt_;
  bool has_faults_;
  bool may_reroute_;
  LinkStates links_;
  mutable std::vector<std::pair<NodeId, std::uint32_t>> changing_links_;
  mutable std::vector<std::uint32_t> usable_;
  /// Caches `detour`, by node, destination, flow hash and the time of the next change.
  mutable absl::flat_hash_map<std::tuple<NodeId, NpuId, std::uint64_t, std::int64_t>,
                              std::vector<std::uint32_t>>
      detours_;
  /// Caches the latest time without a path that `next_time_with_path` has found for each route.
  mutable absl::flat_hash_map<std::tuple<NpuId, NpuId, std::uint64_t>, std::pair<Instant, Instant>> waits_;
};

}  // namespace orrery
