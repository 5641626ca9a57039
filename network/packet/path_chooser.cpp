#include "network/packet/path_chooser.h"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <map>

#include "network/routing/route_time.h"

namespace orrery {
namespace {

/// MurmurHash3 (x86, 32 bits) of twelve bytes.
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
      graph_(dynamic_cast<const GraphTopology*>(&router.topology())),
      ns3_salt_(static_cast<std::uint32_t>(scramble(seed))) {}

Route PathChooser::route_of(const Packet& packet, Tag tag) const {
  if (config_.follows_ns3) return {packet.source, packet.destination, 0};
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
  if (!config_.follows_ns3 && config_.balancing != Balancing::adaptive)
    return router_.next_port(node, route, now);
  const PortSet choices = router_.usable_ports(node, route, now);
  if (choices.count <= 1) return choices.count == 1 ? choices[0] : Router::no_way;
  return config_.follows_ns3 ? choices[ns3_hash(node, packet) % choices.count]
                             : shortest_queue(node, choices, route, now, ports);
}

std::uint32_t PathChooser::shortest_queue(NodeId node, PortSet choices, const Route& route, Instant now,
                                          std::span<const PortState> ports) {
  std::uint32_t best = 0;
  std::uint64_t least = UINT64_MAX;
  // Ties fall at random, by a draw for each port.
  for (std::uint32_t i = 0; i < choices.count; ++i) {
    const PortState& port = ports[choices[i]];
    const std::uint64_t waiting = std::uint64_t{port.frames_queued} << 32;
    if (waiting > least) continue;
    const std::uint64_t rank =
        waiting |
        (scramble(route.hash + (std::uint64_t{node} << 20) + i + static_cast<std::uint64_t>(now.ps())) >> 32);
    if (rank < least) best = choices[i];
    least = std::min(least, rank);
  }
  return best;
}

PathFacts PathChooser::facts(NpuId source, NpuId destination) const {
  double round_trip_ns = 0;
  double slowest = INFINITY;
  const auto add = [&](const LinkSpec& link) {
    const double serialisation = config_.mtu / link.bytes_per_ns;
    round_trip_ns += 2 * link.latency_ns + (config_.follows_ns3 ? std::floor(serialisation) : serialisation);
    slowest = std::min(slowest, link.bytes_per_ns);
  };
  if (!for_each_link_on_route(router_.topology(), source, destination, add)) return {};
  return {Duration::nearest_ps(round_trip_ns), slowest, std::floor(round_trip_ns * slowest)};
}

PathFacts PathChooser::longest() const {
  const NpuId npus = router_.topology().npu_count();
  // In a graph, two NPUs of each class stand for all. Other topologies look the same from their first NPU.
  std::vector<NpuId> ends;
  std::map<std::uint32_t, int> of_class;
  for (NpuId npu = 0; npu < npus; ++npu) {
    if (graph_ == nullptr || ++of_class[graph_->class_of(npu)] <= 2) ends.push_back(npu);
  }
  constexpr std::size_t most_pairs = std::size_t{1} << 22;
  const std::size_t step = graph_ != nullptr ? 1 + ends.size() * ends.size() / most_pairs : ends.size();
  PathFacts most;
  for (std::size_t i = 0; i < ends.size(); i += step) {
    for (const NpuId source : ends) {
      const PathFacts path = source != ends[i] ? facts(source, ends[i]) : PathFacts();
      most.round_trip = std::max(most.round_trip, path.round_trip);
      most.bandwidth_delay = std::max(most.bandwidth_delay, path.bandwidth_delay);
    }
  }
  return most;
}

Duration PathChooser::unloaded_time(const Packet& ack, Tag tag, Instant now) const {
  Duration time;
  for (NodeId node = ack.source; node != ack.destination;) {
    const Port port = router_.topology().port(node, choose(node, ack, tag, now, {}));
    time += Duration::nearest_ps(port.link->latency_ns) +
            frame_time(config_.ack_bytes, port.link->bytes_per_ns, config_.follows_ns3);
    node = port.peer;
  }
  return time;
}

}  // namespace orrery
