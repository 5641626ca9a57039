#include "network/routing/route_time.h"

#include <algorithm>

namespace orrery {

Duration unloaded_route_time(const Topology& topology, const Message& ends, Bytes bytes, Bytes head_bytes) {
  const auto head = static_cast<double>(std::min(bytes, head_bytes));
  double head_ns = 0;
  double rest_ns = 0;
  for (NodeId node = ends.source; node != ends.destination;) {
    const Port port = topology.port(node, topology.next_ports(node, {ends.source, ends.destination, 0})[0]);
    head_ns += port.link->latency_ns + head / port.link->bytes_per_ns;
    rest_ns = std::max(rest_ns, (static_cast<double>(bytes) - head) / port.link->bytes_per_ns);
    node = port.peer;
  }
  return Duration::nearest_ps(head_ns + rest_ns);
}

}  // namespace orrery
