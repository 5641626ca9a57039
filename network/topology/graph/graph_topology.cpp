#include "network/topology/graph/graph_topology.h"

#include <fmt/core.h>

#include <algorithm>

#include "support/random.h"

namespace orrery {

KeyTable GraphShape::keys() {
  return KeyTable{Key("file", path, Format<std::string>{"a path", locate_file}, Default::required(),
                      "In ns-3's format, or SimAI's")
                      .then([this](const Value& /*given*/) { *this = read_graph_file(path); }),
                  Key("npus", npus,
                      as::count(
                          1, [this] { return hosts; }, "the hosts"),
                      Default::is("all hosts"), "The first hosts are the NPUs, and the others stay silent")}
      .also(hosts, server_size, nvswitches, is_rail_only, kinds);
}

std::unique_ptr<Topology> GraphShape::build(std::string_view /*routing*/) const {
  return std::make_unique<GraphTopology>(*this);
}

void GraphShape::for_each_link(const LinkVisitor& visit) {
  const GraphTables graph(tables);
  std::vector<bool> is_scale_up(kinds.size());
  for (NodeId node = hosts; node < hosts + nvswitches; ++node) {
    for (const GraphTables::End& end : graph.ends_of(node)) is_scale_up[end.kind] = true;
  }
  for (std::size_t kind = 0; kind < kinds.size(); ++kind) visit(kinds[kind], is_scale_up[kind]);
}

TopologyType graph_type() { return {"graph", std::make_unique<GraphShape>}; }

TopologyDescription describe_graph(GraphShape shape) {
  return {graph_type().name, std::make_shared<GraphShape>(std::move(shape))};
}

GraphTopology::GraphTopology(const GraphShape& shape, std::size_t distance_bytes)
    : hosts_(shape.hosts),
      end_of_nvswitches_(shape.hosts + shape.nvswitches),
      server_size_(shape.npus % shape.server_size == 0 ? shape.server_size : 1),
      is_rail_only_(shape.is_rail_only && server_size_ > 1),
      kinds_(shape.kinds),
      tables_(shape.tables),
      distances_(tables_.switch_groups(), distance_bytes),
      recent_(std::min<std::size_t>(std::bit_ceil(tables_.file_ids().size() * 64), 1 << 18)) {
  set_counts(shape.npus, static_cast<NodeId>(tables_.file_ids().size()) - shape.npus);
  // Spare hosts would lie between the NPUs and the NVSwitches.
  bool are_scale_up = hosts_ == shape.npus;
  for (NodeId node = hosts_; are_scale_up && node < end_of_nvswitches_; ++node)
    are_scale_up =
        std::ranges::none_of(ends_of(node), [this](const auto& end) { return is_switch(end.peer); });
  if (are_scale_up) set_kinds(shape.nvswitches, 0, 0);
}

std::uint32_t GraphTopology::degree(NodeId node) const {
  return static_cast<std::uint32_t>(ends_of(node).size());
}

Port GraphTopology::port(NodeId node, std::uint32_t port) const {
  const End& end = ends_of(node)[port];
  return {end.peer, end.peer_port, &kinds_[end.kind]};
}

PortSet GraphTopology::next_ports(NodeId node, const Route& route) const {
  const PortSet ports = direct_ports(node, route.destination);
  return ports.count > 0 || !is_rail_only_ ? ports : ports_to_relay(node, route);
}

// The relay depends only on the route's ends and has a direct route itself, so there is no loop.
[[gnu::noinline]] PortSet GraphTopology::ports_to_relay(NodeId node, const Route& route) const {
  const NpuId first = route.source - route.source % server_size_;
  for (std::uint32_t step = 0; step < server_size_; ++step) {
    const NpuId relay = first + (route.destination + step) % server_size_;
    if (relay != node && relay != route.destination && direct_ports(relay, route.destination).count > 0)
      return direct_ports(node, relay);
  }
  return {};
}

PortSet GraphTopology::direct_ports(NodeId node, NpuId destination) const {
  const std::span<const End> last_links = ends_of(destination);
  if (last_links.size() == 1 && last_links[0].peer == node) return {last_links[0].peer_port, 1};
  if (std::ranges::find(last_links, node, &End::peer) != last_links.end()) {
    std::vector<std::uint32_t>& ports = lists_.draft();
    for (const End& end : last_links) {
      if (end.peer == node) ports.push_back(end.peer_port);
    }
    return lists_.keep();
  }
  const std::uint64_t key = (std::uint64_t{node} << 32) | class_of(destination);
  Remembered& recent = recent_[scramble(key) & (recent_.size() - 1)];
  if (recent.key != key) recent = {key, ports_towards(node, destination)};
  return recent.ports;
}

[[gnu::noinline]] PortSet GraphTopology::ports_towards(NodeId node, NpuId destination) const {
  const std::span<const End> ends = ends_of(node);
  candidates_.clear();
  for (std::uint32_t port = 0; port < ends.size(); ++port) {
    if (ends[port].peer >= hosts_) candidates_.push_back({ends[port].peer - hosts_, port});
  }
  for (const End& last : ends_of(destination)) {
    if (last.peer >= hosts_) distances_.measure_nearest(candidates_, last.peer - hosts_);
  }
  std::vector<std::uint32_t>& ports = lists_.draft();
  std::uint16_t least = SwitchDistances::unreachable;
  for (const SwitchDistances::Candidate& candidate : candidates_) {
    if (candidate.hops < least) ports.clear();
    least = std::min(least, candidate.hops);
    if (candidate.hops == least && least != SwitchDistances::unreachable) ports.push_back(candidate.port);
  }
  const auto leaves_server = [&](std::uint32_t port) { return ends[port].peer >= end_of_nvswitches_; };
  if (!std::ranges::all_of(ports, leaves_server)) std::erase_if(ports, leaves_server);
  std::ranges::stable_sort(ports, std::greater(),
                           [&](std::uint32_t port) { return file_id(ends[port].peer); });
  return lists_.keep();
}

std::pair<NpuId, NpuId> GraphTopology::senders_through(NpuId npu, std::uint32_t port) const {
  const NodeId peer = this->port(npu, port).peer;
  const auto with_relayed = [&](NpuId first, NpuId last) {
    const std::uint32_t size = is_rail_only_ ? server_size_ : 1;
    return std::pair(first - first % size, last - last % size + size - 1);
  };
  if (peer < npu_count()) return with_relayed(peer, peer);
  std::pair<NpuId, NpuId> senders = {npu, npu};
  for (const End& end : ends_of(peer)) {
    if (end.peer >= npu_count()) return Topology::senders_through(npu, port);
    senders = {std::min(senders.first, end.peer), std::max(senders.second, end.peer)};
  }
  return with_relayed(senders.first, senders.second);
}

double GraphTopology::longest_latency_ns() const {
  // The diameter of a connected graph is at most twice the greatest distance from any one switch.
  std::uint32_t radius = 0;
  for (NodeId node = hosts_; node < node_count() && (radius == 0 || is_rail_only_); ++node)
    radius = std::max<std::uint32_t>(radius, distances_.greatest_from(node - hosts_));
  double longest_link = 0;
  for (const LinkSpec& kind : kinds_) longest_link = std::max(longest_link, kind.latency_ns);
  return (is_rail_only_ ? 2 : 1) * (2 * radius + 2) * longest_link;
}

std::vector<LogicalDimension> GraphTopology::logical_dimensions() const {
  double slowest = degree(0) > 0 ? port(0, 0).link->bytes_per_ns : 1;
  double fastest = slowest;
  for (const End& end : ends_of(0)) {
    slowest = std::min(slowest, kinds_[end.kind].bytes_per_ns);
    fastest = std::max(fastest, kinds_[end.kind].bytes_per_ns);
  }
  if (server_size_ == 1) return {{npu_count(), fastest}};
  return {{server_size_, fastest}, {npu_count() / server_size_, slowest}};
}

std::vector<Role> GraphTopology::roles() const {
  return {{"npu", 0, npu_count()},
          {"spare-host", npu_count(), hosts_ - npu_count()},
          {"switch", hosts_, node_count() - hosts_}};
}

std::string GraphTopology::describe() const {
  return fmt::format("a {}graph ({} switches, {})", is_rail_only_ ? "rail-only " : "", node_count() - hosts_,
                     counted(tables_.cable_count(), "link"));
}

}  // namespace orrery
