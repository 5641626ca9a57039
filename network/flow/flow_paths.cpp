#include "network/flow/flow_paths.h"

#include <absl/container/inlined_vector.h>

#include <algorithm>
#include <numeric>
#include <span>

#include "support/random.h"

namespace orrery {
namespace {

/// What long flows get of a full leaf-spine on the packet backend.
double share_of_trunks_under(const PacketConfig& config) {
  constexpr double with_feedback = 0.9;
  constexpr double without = 0.8;
  if (!config.chooses_entropy() || !config.spreads_messages()) return 1;
  return config.steers_by_feedback() ? with_feedback : without;
}

}  // namespace

FlowPaths::FlowPaths(const Router& router, const PacketConfig& config, std::uint64_t seed)
    : router_(router),
      config_(config),
      packets_(router, config, seed),
      // UET's senders learn which paths are slow, and what is trimmed there goes again on another.
      weights_(router, config.is_ultra_ethernet()),
      spreads_(config.spreads_messages()),
      pools_trunks_(spreads_ && may_pool_trunks(router.topology(), router.has_faults())),
      has_fixed_routes_(!router.has_faults() && router.topology().traits().has_trunks),
      share_of_trunks_(router.topology().traits().has_trunks ? share_of_trunks_under(config) : 1) {}

Bytes FlowPaths::pieces_of(Bytes bytes, Bytes packet_bytes) const {
  const Bytes piece = packet_bytes * std::max(config_.flowlet_packets, 1U);
  return std::max<Bytes>((bytes + piece - 1) / piece, 1);
}

[[gnu::noinline]] std::uint32_t FlowPaths::count_strands(const Message& message, Instant now) const {
  const Bytes pieces = pieces_of(message.bytes, config_.mtu);
  if (pieces == 1) return 1;
  // A multiple of the number of paths divides evenly among them.
  const Route route = router_.route_of(message.source, message.destination, message.tag);
  std::uint32_t paths = 1;
  const auto first_port = [&](NodeId node) {
    const PortSet ports = router_.open_ports(node, route, now);
    if (paths == 1 || std::uint64_t{paths} * ports.count <= FlowHead::max_strands)
      paths = std::min(paths * ports.count, FlowHead::max_strands);
    return ports[0];
  };
  walk_route(topology(), route.source, route.destination, first_port, [](const RouteHop& /*hop*/) {});
  if (paths == 1 && has_one_path(message, now)) return 1;
  constexpr std::uint32_t enough_for_unequal_shares = 32;
  return static_cast<std::uint32_t>(
      std::min<Bytes>(pieces, Bytes{paths} * std::max(enough_for_unequal_shares / paths, 1U)));
}

// A node that offers one port may offer another for another hash, as under Valiant routing.
bool FlowPaths::has_one_path(const Message& message, Instant now) const {
  constexpr std::uint32_t samples = 8;
  FlowHead head{};
  head.source = message.source;
  head.destination = message.destination;
  const auto signature = [&] { return route_of(head, message.tag, now).value_or(FlowRoute()).signature; };
  const std::uint64_t first = signature();
  for (head.serial = 1; head.serial < samples; ++head.serial) {
    if (signature() != first) return false;
  }
  return true;
}

double FlowPaths::rate_of_source(const FlowHead& head, Tag tag, Instant now) const {
  const PortSet ports =
      router_.open_ports(head.source, router_.route_of(head.source, head.destination, tag), now);
  double rate = 0;
  for (std::uint32_t i = 0; i < ports.count; ++i)
    rate += topology().port(head.source, ports[i]).link->bytes_per_ns;
  return rate;
}

std::uint32_t FlowPaths::choose(NodeId node, FlowHead& head, Tag tag, Instant now) const {
  if (goes_by_place()) return choose_by_place(node, head, tag, now);
  if (!spreads_ && (config_.follows_ns3 || config_.balancing != Balancing::ecmp)) {
    // ns-3's hash takes the message's number, which `place` then holds.
    const Message ends{static_cast<NpuId>(head.source), static_cast<NpuId>(head.destination)};
    return packets_.choose(node, header_for(ends, head.place, 0, 0), tag, now, {});
  }
  const Route route = router_.route_of(head.source, head.destination, tag);
  return pools_trunks_ ? router_.open_ports(node, route, now)[0] : router_.open_port(node, route, now);
}

[[gnu::noinline]] std::uint32_t FlowPaths::choose_by_place(NodeId node, FlowHead& head, Tag tag,
                                                           Instant now) const {
  constexpr double places = 1 << 16;
  Route route = router_.route_of(head.source, head.destination, tag);
  // All strands turn by the same amount, so they stay evenly spaced, but different messages favour different
  // ports.
  const auto turned = static_cast<std::uint16_t>(head.place + scramble(route.hash + node));
  route.hash = scramble(route.hash + head.serial);
  const PortSet ports = router_.open_ports(node, route, now);
  if (ports.count <= 1) return ports.count == 1 ? ports[0] : Router::no_way;

  absl::InlinedVector<double, FlowHead::max_strands> weights(ports.count, 1);
  if (router_.has_faults()) {
    const std::span<const double> known = weights_.weights_of(node, ports, route.destination, now);
    if (std::ranges::max(known) > 0) std::ranges::copy(known, weights.begin());
  }
  // A NIC, and an adaptive switch, see how fast their own links drain.
  if (node == route.source || config_.balancing == Balancing::adaptive) {
    for (std::uint32_t i = 0; i < ports.count; ++i) {
      weights[i] = std::min(weights[i], router_.draining_share(node, ports[i], now)) *
                   topology().port(node, ports[i]).link->bytes_per_ns;
    }
  }
  double rest = (turned + 0.5) / places * std::accumulate(weights.begin(), weights.end(), 0.0);
  std::uint32_t chosen = 0;
  for (; chosen + 1 < ports.count && rest >= weights[chosen]; ++chosen) rest -= weights[chosen];
  head.place = static_cast<std::uint16_t>(std::min(places - 1, rest / weights[chosen] * places));
  return ports[chosen];
}

[[gnu::noinline]] std::optional<RouteHop> FlowPaths::next_hop(NodeId node, FlowHead& head, Tag tag,
                                                              Instant now) const {
  const std::uint32_t number = choose(node, head, tag, now);
  if (number == Router::no_way) return std::nullopt;
  return RouteHop{node, number, topology().port(node, number)};
}

// In a Clos fabric, two NPUs that each have one link to a switch that they share take no other way.
bool FlowPaths::is_fixed(const FlowRoute& route, const FlowHead& head) const {
  if (!has_fixed_routes_ || !route.second || route.second->port.peer != head.destination ||
      head.bytes < config_.full_frame_bytes())
    return false;
  const Route ends = router_.route_of(head.source, head.destination, 0);
  return topology().next_ports(head.source, ends).count == 1 &&
         topology().next_ports(route.second->node, ends).count == 1;
}

[[gnu::noinline, gnu::flatten]] std::optional<FlowRoute> FlowPaths::route_of(FlowHead head, Tag tag,
                                                                             Instant time) const {
  const Bytes frame_bytes = config_.full_frame_bytes();
  FlowRoute route;
  double ns_per_byte = 0;
  double slowest_cable = INFINITY;
  for (NodeId node = head.source; node != head.destination;) {
    const std::optional<RouteHop> hop = next_hop(node, head, tag, time);
    if (!hop) return std::nullopt;
    if (node == head.source) {
      route.first = *hop;
    } else if (!route.second) {
      route.second = hop;
      route.third_place = head.place;
    }
    const LinkSpec& link = *hop->port.link;
    const auto cables = static_cast<double>(
        pools_trunks_ ? std::min<Bytes>(width_of(*hop), pieces_of(head.bytes, frame_bytes)) : 1);
    route.latency_ns += link.latency_ns;
    route.slowest_rate = std::min(route.slowest_rate, link.bytes_per_ns * cables);
    route.signature =
        route.signature * 0x9e3779b97f4a7c15 + static_cast<std::uint64_t>(link_key(node, hop->number)) + 1;
    if (router_.lags() && router_.share(node, hop->number, time) == 0) route.is_broken = true;
    slowest_cable = std::min(slowest_cable, link.bytes_per_ns);
    ns_per_byte += 1 / link.bytes_per_ns;
    node = hop->port.peer;
  }
  if (route.is_broken) route.signature = ~route.signature;
  route.round_trip_ns = 2 * route.latency_ns + config_.mtu * ns_per_byte;
  route.forwarding_ns = static_cast<double>(std::min<Bytes>(head.bytes, frame_bytes)) *
                        std::max(0.0, ns_per_byte - 1 / slowest_cable);
  return route;
}

}  // namespace orrery
