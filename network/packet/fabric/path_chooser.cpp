#include "network/packet/fabric/path_chooser.h"

#include <absl/container/inlined_vector.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>

#include "network/routing/route_time.h"
#include "network/routing/typical_pairs.h"

namespace orrery {
namespace {

/// MurmurHash3 (x86, 32 bits) of a twelve-byte flow key: the ECMP hash of ASTRA-sim's ns-3 backend.
std::uint32_t murmur3(const std::array<std::uint32_t, 3>& words, std::uint32_t hash) {
  for (const std::uint32_t word : words)
    hash = std::rotl(hash ^ (std::rotl(word * 0xcc9e2d51, 15) * 0x1b873593), 13) * 5 + 0xe6546b64;
  hash ^= sizeof(words);
  hash = (hash ^ (hash >> 16)) * 0x85ebca6b;
  hash = (hash ^ (hash >> 13)) * 0xc2b2ae35;
  return hash ^ (hash >> 16);
}

}  // namespace

PathChooser::PathChooser(const Router& router, const PacketConfig& config, std::uint64_t seed)
    : router_(router),
      config_(config),
      weights_(router),
      goes_by_entropy_(config.is_ultra_ethernet()),
      ways_back_differ_(!router.topology().traits().has_equal_routes),
      ns3_salt_(static_cast<std::uint32_t>(scramble(seed))) {
  if (config.controller == Controller::hpcc_pint || config.uses_longest_round_trip) longest_ = find_longest();
}

Route PathChooser::route_of(const Packet& packet, Tag tag) const {
  if (config_.follows_ns3) return {packet.source, packet.destination, 0};
  if (goes_by_entropy_ && (config_.balancing != Balancing::ecmp || packet.has(Packet::is_ack))) {
    // The tag of a control packet is not its message's.
    const std::uint64_t entropy = (std::uint64_t{packet.message} << 12) + packet.flowlet;
    return router_.route_of(packet.source, packet.destination,
                            config_.balancing == Balancing::ecmp ? 0 : entropy);
  }
  Route route = router_.route_of(packet.source, packet.destination, tag);
  if (config_.balancing == Balancing::ecmp) return route;
  std::uint64_t variant = packet.flowlet;
  if (config_.balancing != Balancing::flowlet)
    variant += (std::uint64_t{packet.index} << 12) + (std::uint64_t{packet.message} << 44);
  if (config_.flowlet_packets > 0)
    variant += (std::uint64_t{packet.index} + 1) / config_.flowlet_packets << 12;
  route.hash = scramble(route.hash + variant);
  return route;
}

std::uint32_t PathChooser::ns3_hash(NodeId node, const Packet& packet) const {
  constexpr std::uint32_t host_seed = 0x8BADF00D;
  const std::uint32_t ports = ns3_source_port(packet.message) | (std::uint32_t{ns3_destination_port} << 16);
  return murmur3({ns3_address(packet.source), ns3_address(packet.destination),
                  packet.has(Packet::is_ack) ? std::rotl(ports, 16) : ports},
                 (router_.topology().is_switch(node) ? ns3_id(node) : host_seed) ^ ns3_salt_);
}

std::uint32_t PathChooser::choose(NodeId node, const Packet& packet, Tag tag, Instant now,
                                  std::span<const PortState> ports) const {
  const Route route = route_of(packet, tag);
  // Under adaptive routing, ACKs are sprayed instead. Routed adaptively, they would all take the
  // one port that data avoids, and overload the links behind it.
  if (!config_.follows_ns3 && (config_.balancing != Balancing::adaptive || packet.has(Packet::is_ack)))
    return router_.open_port(node, route, now);
  const PortSet choices =
      config_.follows_ns3 ? router_.open_ports(node, route, now) : weights_.offered_ports(node, route, now);
  if (choices.count <= 1) return choices.count == 1 ? choices[0] : Router::no_way;
  return config_.follows_ns3 ? choices[ns3_hash(node, packet) % choices.count]
                             : shortest_queue(node, choices, route, now, ports);
}

Duration PathChooser::full_frame_time(const PortState& port, Instant now) const {
  const double share = router_.draining_share(port.node, port.number, now);
  return share == 1 ? port.link->full_frame_time
                    : Duration::nearest_ps(port.link->full_frame_time.ns() / share);
}

// Queues are compared by the time they take to drain, not by their number of frames. A frame on a
// slow link therefore counts for more, and an ACK for little.
[[gnu::noinline]] std::uint32_t PathChooser::shortest_queue(NodeId node, PortSet choices, const Route& route,
                                                            Instant now,
                                                            std::span<const PortState> ports) const {
  std::uint32_t best = 0;
  std::pair<double, std::uint64_t> least = {INFINITY, 0};
  for (std::uint32_t i = 0; i < choices.count; ++i) {
    const PortState& port = ports[choices[i]];
    const double waiting = static_cast<double>(port.bytes_queued + config_.mtu) /
                           (port.link->bytes_per_ns * router_.draining_share(node, port.number, now));
    if (waiting > least.first) continue;
    // Break ties at random, with a separate hash for each port.
    const std::pair rank = {
        waiting,
        scramble(route.hash + (std::uint64_t{node} << 20) + i + static_cast<std::uint64_t>(now.ps())) >> 32};
    if (rank < least) best = choices[i];
    least = std::min(least, rank);
  }
  return best;
}

// A NIC creates packets on demand, so it has no queue lengths to compare, and uses ports of equal
// rate in round-robin order. With unequal rates that would hold all ports to the slowest, so a
// packet then takes the port that is free first.
std::uint32_t PathChooser::spread(const Packet& packet, Tag tag, Instant now,
                                  std::span<const PortState> ports, const PortState* busy) const {
  const Route route = route_of(packet, tag);
  const PortSet all = router_.open_ports(packet.source, route, now);
  if (all.count == 1) return all[0];
  absl::InlinedVector<std::uint32_t, 8> choices;
  for (std::uint32_t i = 0; i < all.count; ++i) choices.push_back(all[i]);
  const std::uint32_t in_turn = choices[(packet.index + packet.connection) % choices.size()];
  const auto is_like_that = [&](std::uint32_t port) {
    return full_frame_time(ports[port], now) == full_frame_time(ports[in_turn], now);
  };
  if (std::ranges::all_of(choices, is_like_that)) {
    const PortSet preferred = weights_.offered_ports(packet.source, route, now);
    if (preferred.count == choices.size()) return in_turn;
    choices.resize(preferred.count);
    for (std::uint32_t i = 0; i < preferred.count; ++i) choices[i] = preferred[i];
  }
  return std::ranges::min(choices, {}, [&](std::uint32_t number) {
    const PortState& port = ports[number];
    const Duration time = full_frame_time(port, now);
    return std::pair(&port == busy ? now + time : std::max(now, port.free_at), time);
  });
}

PathFacts PathChooser::facts(const Message& message) const {
  if (config_.follows_ns3) return facts({message.source, message.destination, 0}, nullptr);
  const Route back = way_back(message);
  return facts(router_.route_of(message.source, message.destination, message.tag),
               ways_back_differ_ ? &back : nullptr);
}

PathFacts PathChooser::facts(const Route& there, const Route* back) const {
  double round_trip_ns = 0;
  double slowest = INFINITY;
  const auto add = [&](const LinkSpec& link) {
    const double serialisation = config_.mtu / link.bytes_per_ns;
    round_trip_ns += (back != nullptr ? 1 : 2) * link.latency_ns +
                     (config_.follows_ns3 ? std::floor(serialisation) : serialisation);
    slowest = std::min(slowest, link.bytes_per_ns);
  };
  if (!for_each_link_on_route(router_.topology(), there, add)) return {};
  if (back != nullptr)
    for_each_link_on_route(router_.topology(), *back,
                           [&](const LinkSpec& link) { round_trip_ns += link.latency_ns; });
  return {Duration::nearest_ps(round_trip_ns), slowest, std::floor(round_trip_ns * slowest)};
}

PathFacts PathChooser::find_longest() const {
  PathFacts most;
  for_each_typical_pair(router_.topology(), [&](NpuId source, NpuId destination) {
    const PathFacts path = facts({source, destination, 0}, nullptr);
    most.round_trip = std::max(most.round_trip, path.round_trip);
    most.bandwidth_delay = std::max(most.bandwidth_delay, path.bandwidth_delay);
  });
  return most;
}

Duration PathChooser::unloaded_time(const Packet& ack, Tag tag, Instant now) const {
  const Instant start = router_.has_faults() ? router_.next_time_with_path(route_of(ack, tag), now) : now;
  Duration time = start - now;
  const auto next_port = [&](NodeId node) { return choose(node, ack, tag, start, {}); };
  walk_route(router_.topology(), ack.source, ack.destination, next_port, [&](const RouteHop& hop) {
    time += Duration::nearest_ps(hop.port.link->latency_ns) +
            frame_time(config_.ack_bytes, hop.port.link->bytes_per_ns, config_.follows_ns3);
  });
  return time;
}

}  // namespace orrery
