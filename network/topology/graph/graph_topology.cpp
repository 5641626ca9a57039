#include "network/topology/graph/graph_topology.h"

#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <numeric>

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
      .also(hosts, server_size, file_ids, kinds, cables);
}

std::unique_ptr<Topology> GraphShape::build(std::string_view /*routing*/) const {
  return std::make_unique<GraphTopology>(*this);
}

TopologyType graph_type() { return {"graph", std::make_unique<GraphShape>}; }

TopologyDescription describe_graph(GraphShape shape) {
  return {graph_type().name, std::make_shared<GraphShape>(std::move(shape))};
}

GraphTopology::GraphTopology(const GraphShape& shape, std::size_t distance_bytes)
    : hosts_(shape.hosts),
      server_size_(shape.npus % shape.server_size == 0 ? shape.server_size : 1),
      file_ids_(shape.file_ids),
      kinds_(shape.kinds),
      first_end_(shape.file_ids.size() + 1),
      ends_(2 * shape.cables.size()),
      recent_(std::min<std::size_t>(std::bit_ceil(shape.file_ids.size() * 64), 1 << 18)) {
  set_counts(shape.npus, static_cast<NodeId>(shape.file_ids.size()) - shape.npus);
  for (const GraphShape::Cable& cable : shape.cables) {
    ++first_end_[cable.a + 1];
    ++first_end_[cable.b + 1];
  }
  std::partial_sum(first_end_.begin(), first_end_.end(), first_end_.begin());
  std::vector<std::uint32_t> ports_used(node_count());
  for (const GraphShape::Cable& cable : shape.cables) {
    const std::uint32_t at_a = ports_used[cable.a]++;
    const std::uint32_t at_b = ports_used[cable.b]++;
    ends_[first_end_[cable.a] + at_a] = {cable.b, at_b, cable.kind};
    ends_[first_end_[cable.b] + at_b] = {cable.a, at_a, cable.kind};
  }
  distances_ = SwitchDistances(
      node_count() - hosts_, [this](std::uint32_t number) { return switches_beside(hosts_ + number); },
      distance_bytes);

  std::map<std::vector<std::pair<NodeId, std::uint32_t>>, std::uint32_t> classes;
  for (NpuId npu = 0; npu < npu_count(); ++npu) {
    std::vector<std::pair<NodeId, std::uint32_t>> neighbours;
    for (const End& end : ends_of(npu)) neighbours.emplace_back(end.peer, end.kind);
    std::ranges::sort(neighbours);
    class_of_.push_back(classes.try_emplace(std::move(neighbours), classes.size()).first->second);
  }
}

std::vector<std::uint32_t> GraphTopology::switches_beside(NodeId node) const {
  std::vector<std::uint32_t> switches;
  for (const End& end : ends_of(node)) {
    if (forwards(end.peer)) switches.push_back(end.peer - hosts_);
  }
  return switches;
}

PortSet GraphTopology::next_ports(NodeId node, const Route& route) const {
  const std::span<const End> last_links = ends_of(route.destination);
  if (last_links.size() == 1 && last_links[0].peer == node) return {last_links[0].peer_port, 1};
  if (std::ranges::find(last_links, node, &End::peer) != last_links.end()) {
    std::vector<std::uint32_t>& ports = lists_.draft();
    for (const End& end : last_links) {
      if (end.peer == node) ports.push_back(end.peer_port);
    }
    return lists_.keep();
  }
  const std::uint64_t key = (std::uint64_t{node} << 32) | class_of_[route.destination];
  Remembered& recent = recent_[scramble(key) & (recent_.size() - 1)];
  if (recent.key != key) recent = {key, ports_towards(node, route.destination)};
  return recent.ports;
}

[[gnu::noinline]] PortSet GraphTopology::ports_towards(NodeId node, NpuId destination) const {
  const std::span<const End> ends = ends_of(node);
  candidates_.clear();
  for (std::uint32_t port = 0; port < ends.size(); ++port) {
    if (forwards(ends[port].peer)) candidates_.push_back({ends[port].peer - hosts_, port});
  }
  for (const End& last : ends_of(destination)) {
    if (forwards(last.peer)) distances_.measure_nearest(candidates_, last.peer - hosts_);
  }
  std::vector<std::uint32_t>& ports = lists_.draft();
  std::uint16_t least = SwitchDistances::unreachable;
  for (const SwitchDistances::Candidate& candidate : candidates_) {
    if (candidate.hops < least) ports.clear();
    least = std::min(least, candidate.hops);
    if (candidate.hops == least && least != SwitchDistances::unreachable) ports.push_back(candidate.port);
  }
  std::ranges::stable_sort(ports, std::greater(),
                           [&](std::uint32_t port) { return file_ids_[ends[port].peer]; });
  return lists_.keep();
}

std::pair<NpuId, NpuId> GraphTopology::senders_through(NpuId npu, std::uint32_t port) const {
  const NodeId peer = this->port(npu, port).peer;
  if (peer < npu_count()) return {peer, peer};
  std::pair<NpuId, NpuId> senders = {npu, npu};
  for (const End& end : ends_of(peer)) {
    if (end.peer >= npu_count()) return Topology::senders_through(npu, port);
    senders = {std::min(senders.first, end.peer), std::max(senders.second, end.peer)};
  }
  return senders;
}

double GraphTopology::longest_latency_ns() const {
  // The diameter of a connected graph is at most twice the greatest distance from any one switch.
  std::uint32_t radius = 0;
  for (NodeId node = hosts_; node < node_count() && radius == 0; ++node)
    radius = distances_.greatest_from(node - hosts_);
  double longest_link = 0;
  for (const LinkSpec& kind : kinds_) longest_link = std::max(longest_link, kind.latency_ns);
  return (2 * radius + 2) * longest_link;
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
  return fmt::format("a graph ({} switches, {})", node_count() - hosts_, counted(ends_.size() / 2, "link"));
}

}  // namespace orrery
