#include "network/analytical/analytical_cost.h"

#include "network/topology/dimension_topology.h"

namespace orrery {

// A message has no events of its own. On dimensions its time is a closed form; elsewhere its route is walked.
CostModel analytical_cost(const NetworkDescription& network, const Topology& topology) {
  constexpr double ns_per_hop = 40;
  const bool has_faults = !network.faults.empty();
  const bool walks_routes = has_faults || dynamic_cast<const DimensionTopology*>(&topology) == nullptr;
  const auto of_message = [=](const MessageBatch& batch) {
    // A message that repeats the last does not walk its route again.
    const bool is_walked = walks_routes && (has_faults || !batch.keeps_its_peer);
    return MessageCost{.ns = (is_walked ? ns_per_hop * batch.route.hops : 0) +
                             (has_faults ? ns_round_faults(batch.route) : 0)};
  };
  return {.of_message = of_message, .bytes_per_used_link = sizeof(Bytes) + sizeof(Duration)};
}

}  // namespace orrery
