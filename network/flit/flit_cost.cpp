#include "network/flit/flit_cost.h"

#include <algorithm>
#include <cmath>

namespace orrery {

// At each router a flit has two events, its arrival and the credit that it returns. The source's output wakes
// for every flit, and a router's only for those that have to wait.
CostModel flit_cost(const NetworkDescription& network, const Topology& /*topology*/) {
  constexpr double ns_per_event = 95;
  constexpr double share_that_waits = 0.5;
  constexpr double bytes_per_flit = 128;
  constexpr double bytes_per_port = 300;
  constexpr double bytes_per_channel = 24;
  const auto of_message = [flit = network.flit](const MessageBatch& batch) {
    const RouteFacts& route = batch.route;
    const double flits = std::max(std::ceil(batch.bytes / flit.flit_bytes), 1.0);
    const double events = flits * (1 + (route.hops - 1) * (2 + share_that_waits));
    // An NPU's messages share the flits that fill the links and buffers of a route.
    const double room = 2 * route.latency_ns * route.rate / flit.flit_bytes + route.hops;
    return MessageCost{.events = events,
                       .ns = ns_per_event * events,
                       .held_bytes = bytes_per_flit * std::min(flits, room / batch.at_once)};
  };
  return {.of_message = of_message,
          .bytes_per_used_link = bytes_per_port + bytes_per_channel * network.flit.channels,
          .longest_turn = Bytes{network.flit.flit_bytes} * network.flit.packet_flits};
}

}  // namespace orrery
