#include "network/routing/route_time.h"

#include <algorithm>

namespace orrery {

Duration unloaded_route_time(const Topology& topology, const Message& ends, Bytes bytes, Bytes head_bytes) {
  const auto head = static_cast<double>(std::min(bytes, head_bytes));
  double head_ns = 0;
  double rest_ns = 0;
  for_each_link_on_route(topology, ends.source, ends.destination, [&](const LinkSpec& link) {
    head_ns += link.latency_ns + head / link.bytes_per_ns;
    rest_ns = std::max(rest_ns, (static_cast<double>(bytes) - head) / link.bytes_per_ns);
  });
  return Duration::nearest_ps(head_ns + rest_ns);
}

}  // namespace orrery
