#pragma once

#include "network/topology/topology.h"

namespace orrery {

/// Calls `visit` with each link of the topology's first route, in order. False if there is no route.
template <class Visit>
bool for_each_link_on_route(const Topology& topology, NpuId source, NpuId destination, Visit visit) {
  for (NodeId node = source; node != destination;) {
    const PortSet ports = topology.next_ports(node, {source, destination, 0});
    if (ports.count == 0) return false;
    const Port port = topology.port(node, ports[0]);
    visit(*port.link);
    node = port.peer;
  }
  return true;
}

/// The time that `bytes` take from a message's source to its destination on the topology's first route, with
/// nothing else on it and all links working. Each node takes in `head_bytes` before it passes any on.
Duration unloaded_route_time(const Topology& topology, const Message& ends, Bytes bytes, Bytes head_bytes);

}  // namespace orrery
