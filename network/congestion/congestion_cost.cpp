#include "network/congestion/congestion_cost.h"

#include <algorithm>
#include <cmath>

#include "network/congestion/link_queues.h"
#include "network/congestion/segment.h"
#include "network/congestion/sending.h"

namespace orrery {

// A segment has an event at each node between its ends. The source has one for each segment but the first,
// which is its turn or an acknowledgement.
CostModel congestion_cost(const NetworkDescription& network, const Topology& /*topology*/) {
  constexpr double ns_per_event = 100;
  const Bytes segment_bytes = network.segment_bytes > 0 ? network.segment_bytes : UINT64_MAX;
  const auto of_message = [segment = static_cast<double>(segment_bytes),
                           has_faults = !network.faults.empty()](const MessageBatch& batch) {
    const RouteFacts& route = batch.route;
    const double segments = std::max(std::ceil(batch.bytes / segment), 1.0);
    const double head_ns = route.latency_ns + static_cast<double>(cut_through_bytes) * route.ns_per_byte;
    const double window = std::min(1 + std::ceil(head_ns * route.rate / segment), segments);
    const double events = segments * (route.hops - 1) + segments - 1;
    return MessageCost{
        .events = events,
        .ns = ns_per_event * (events + 1) + (has_faults ? segments * ns_round_faults(route) : 0),
        .held_bytes = segments > 1 ? sizeof(Sending) + window * sizeof(Event) : 0};
  };
  return {.of_message = of_message, .bytes_per_used_link = sizeof(LinkQueue), .longest_turn = segment_bytes};
}

}  // namespace orrery
