#include "network/topology/topology_check.h"

#include <fmt/core.h>

#include <algorithm>

#include "support/random.h"

namespace orrery {
namespace {

constexpr std::uint32_t flaw_samples = 256;

/// The `i`th of `flaw_samples` numbers below `count`: all of them if they are few, and otherwise a random
/// choice.
std::uint32_t sample_below(std::uint32_t count, std::uint32_t i) {
  return static_cast<std::uint32_t>((count <= flaw_samples ? i : random_bits(count, i)) % count);
}

std::string flaw_of_cables(const Topology& topology, NodeId node) {
  const std::uint32_t degree = topology.degree(node);
  for (std::uint32_t i = 0; i < std::min(degree, flaw_samples); ++i) {
    const std::uint32_t number = sample_below(degree, i);
    const Port port = topology.port(node, number);
    if (port.link == nullptr || port.peer >= topology.node_count() ||
        port.peer_port >= topology.degree(port.peer))
      return fmt::format("port {} of node {} has no link, or leads to no port", number, node);
    if (const Port back = topology.port(port.peer, port.peer_port);
        back.peer != node || back.peer_port != number)
      return fmt::format("port {} of node {} leads to port {} of node {}, which does not lead back", number,
                         node, port.peer_port, port.peer);
  }
  return "";
}

std::string flaw_of_route(const Topology& topology, const Route& route) {
  NodeId node = route.source;
  for (std::uint32_t hops = 0; node != route.destination; ++hops) {
    if (hops == topology.node_count())
      return fmt::format("the route from NPU {} to NPU {} has a loop", route.source, route.destination);
    const PortSet ports = topology.next_ports(node, route);
    if (ports.count == 0) break;
    const std::uint32_t number =
        ports[static_cast<std::uint32_t>(random_bits(route.hash, hops) % ports.count)];
    if (number >= topology.degree(node))
      return fmt::format("the route to NPU {} takes port {} of node {}, which has no such port",
                         route.destination, number, node);
    node = topology.port(node, number).peer;
  }
  return "";
}

}  // namespace

std::string find_flaw(const Topology& topology) {
  const NpuId npus = topology.npu_count();
  if (npus == 0) return "there is no NPU, as if `set_counts` had not been called";
  const std::vector<LogicalDimension> dimensions = topology.logical_dimensions();
  std::uint64_t product = 1;
  for (const LogicalDimension& dimension : dimensions) product *= dimension.size;
  if (dimensions.empty() || product != npus)
    return fmt::format("the logical dimensions do not multiply to its {} NPUs", npus);

  std::string flaw;
  for (std::uint32_t i = 0; flaw.empty() && i < std::min(topology.node_count(), flaw_samples); ++i)
    flaw = flaw_of_cables(topology, sample_below(topology.node_count(), i));
  for (std::uint32_t i = 0; flaw.empty() && i < flaw_samples; ++i)
    flaw = flaw_of_route(
        topology, {sample_below(npus, i), static_cast<NpuId>(random_bits(i, 0) % npus), random_bits(i, 1)});
  return flaw;
}

}  // namespace orrery
