#include "network/congestion/sending.h"

#include <algorithm>
#include <cmath>

#include "network/routing/route_time.h"

namespace orrery {

std::uint32_t window_in_segments(const Router& router, const Route& route, Instant now, Bytes segment_bytes,
                                 Bytes head_bytes) {
  double head_ns = 0;
  double slowest = INFINITY;
  walk_route(router, route, now, [&](const RouteHop& hop) {
    const double rate = router.rate(hop.node, hop.number, hop.port, now);
    head_ns += hop.port.link->latency_ns + static_cast<double>(head_bytes) / rate;
    slowest = std::min(slowest, rate);
  });
  return static_cast<std::uint32_t>(
      std::min(1 + std::ceil(head_ns * slowest / static_cast<double>(segment_bytes)), 1e9));
}

}  // namespace orrery
