#include "network/packet/transports/uet/path_outline.h"

#include <algorithm>

#include "network/routing/typical_pairs.h"

namespace orrery::uet {

PathOutline outline_path(const Topology& topology, const PacketConfig& packets, NpuId source,
                         NpuId destination) {
  PathOutline path;
  for (NodeId node = source; node != destination; ++path.links) {
    const PortSet ports = topology.next_ports(node, {source, destination, 0});
    if (ports.count == 0) return {};
    const Port first = topology.port(node, ports[0]);
    const NodeKind kind = topology.kind_of(node);
    if (kind == NodeKind::npu || (kind == NodeKind::adapter && first.peer != destination)) {
      double rate = first.link->bytes_per_ns;
      for (std::uint32_t i = 1; i < ports.count && packets.spreads_messages(); ++i)
        rate += topology.port(node, ports[i]).link->bytes_per_ns;
      path.link_rate = std::min(path.link_rate, first.link->bytes_per_ns);
      path.line_rate = std::min(path.line_rate, rate);
    }
    path.leaves_site = path.leaves_site || kind == NodeKind::gateway;
    path.latency_ns += first.link->latency_ns;
    node = first.peer;
  }
  return path;
}

PathOutline longest_path_in_a_site(const Topology& topology, const PacketConfig& packets) {
  PathOutline longest;
  for_each_typical_pair(topology, [&](NpuId source, NpuId destination) {
    const PathOutline path = outline_path(topology, packets, source, destination);
    if (!path.leaves_site && path.round_trip_ns(packets) > longest.round_trip_ns(packets)) longest = path;
  });
  if (longest.links > 0) return longest;
  // Each NPU is alone in its site, so the way to its gateway and back stands in.
  const LinkSpec link = topology.degree(0) > 0 ? *topology.port(0, 0).link : LinkSpec{1, 0};
  return {2, 2 * link.latency_ns, link.bytes_per_ns, link.bytes_per_ns};
}

}  // namespace orrery::uet
