#include "network/cost/route_survey.h"

#include <algorithm>
#include <cmath>

namespace orrery {

RouteFacts RouteSurvey::between(NpuId source, NpuId destination) {
  const Topology& topology = router_.topology();
  const Route route = router_.route_of(source, destination, 0);
  RouteFacts facts{
      .rate = INFINITY,
      .is_within_server = source / topology.server_size() == destination / topology.server_size()};
  bool has_left_leaf = false;
  for (NodeId node = source; node != destination && facts.hops < topology.node_count(); ++facts.hops) {
    const PortSet ports = topology.next_ports(node, route);
    // The run itself reports a pair that has no path.
    if (ports.count == 0) break;
    const Port port = topology.port(node, ports[Router::pick(node, route, ports.count)]);
    if (node == source) facts.line_rate = port.link->bytes_per_ns;
    facts.choices += ports.count;
    facts.latency_ns += port.link->latency_ns;
    facts.rate = std::min(facts.rate, port.link->bytes_per_ns);
    facts.ns_per_byte += 1 / port.link->bytes_per_ns;
    if (!has_left_leaf && topology.is_switch(node) && topology.is_switch(port.peer)) {
      facts.oversubscription = oversubscription_of(node);
      has_left_leaf = true;
    }
    node = port.peer;
  }
  return facts.hops > 0 ? facts : RouteFacts{.hops = 1, .rate = 1, .ns_per_byte = 1};
}

double RouteSurvey::oversubscription_of(NodeId leaf) {
  const auto [known, is_new] = oversubscriptions_.try_emplace(leaf);
  if (!is_new) return known->second;
  const Topology& topology = router_.topology();
  double down = 0;
  double up = 0;
  for (std::uint32_t number = 0, degree = topology.degree(leaf); number < degree; ++number) {
    const Port port = topology.port(leaf, number);
    (topology.is_switch(port.peer) ? up : down) += port.link->bytes_per_ns;
  }
  return known->second = std::max(down / up, 1.0);
}

}  // namespace orrery
