#include "network/flow/flow_cost.h"

#include <algorithm>
#include <cmath>

#include "network/flow/control_cost.h"
#include "network/flow/flow_link.h"
#include "network/flow/flow_paths.h"
#include "network/flow/lanes.h"
#include "network/packet/packet_log.h"

namespace orrery {
namespace {

/// The flows that a message is split into where it is spread over paths one by one; see FlowPaths.
double expected_strands(const PacketConfig& config, const MessageBatch& batch) {
  constexpr double usual_strands = 32;
  const double pieces = std::ceil(batch.bytes / config.mtu / std::max(config.flowlet_packets, 1U));
  return std::clamp(pieces, 1.0, usual_strands);
}

bool comes_in_bursts(const MessageBatch& batch) {
  return !batch.is_awaited && batch.at_once >= NetworkApi::smallest_burst;
}

bool fits_a_lane(const MessageBatch& batch) {
  return batch.route.hops == 2 && batch.keeps_its_peer && !comes_in_bursts(batch);
}

/// Large flows collide in many different numbers, and each of those needs a trial. Messages that start
/// together share one, and those of a ring mostly repeat the last.
double trial_ns_of(const MessageBatch& batch) {
  constexpr double ns_per_start = 7e5;
  constexpr double share_new_in_a_ring = 0.1;
  const RouteFacts& route = batch.route;
  const bool may_collide = route.hops > 2 && (batch.is_awaited || route.oversubscription > 1);
  const double at_once = std::max(batch.at_once, 1.0);
  if (!may_collide || at_once * batch.bytes <= 2 * route.latency_ns * route.rate) return 0;
  return ns_per_start / at_once * (batch.keeps_its_peer && !batch.is_awaited ? share_new_in_a_ring : 1);
}

/// The lane wakes once for each flow.
constexpr MessageCost cost_on_a_lane{.events = 1, .ns = 200, .held_bytes = sizeof(LaneFlow)};

// A flow's head and tail each have an event at every link but the first, whatever its size, and it wakes that
// one. The tail's last is the message's arrival. A link that it shares adds wake-ups, and notices unless it
// is in a burst.
MessageCost cost_of_one_flow(const MessageBatch& batch, double strands) {
  constexpr double ns_per_event = 200;
  constexpr double ns_per_link = 100;
  const RouteFacts& route = batch.route;
  const bool shares = strands * std::max({batch.at_once, batch.fan_in, route.oversubscription}) > 1;
  const double per_shared_link = comes_in_bursts(batch) || route.hops <= 2 ? 0.5
                                 : shares && strands < 4                   ? 2
                                                                           : 1;
  const double events =
      2 * (route.hops - 1) + route.hops * per_shared_link + (strands > 1 || route.hops == 1 ? 1 : 0);
  return {.events = events,
          .ns = ns_per_event * events + ns_per_link * route.hops,
          .held_bytes = 1.0 * sizeof(Transit) * route.hops};
}

}  // namespace

CostModel flow_cost(const NetworkDescription& network, const Topology& topology) {
  constexpr double ns_per_record = 1000;
  constexpr double ns_for_trials = 7e8;
  // The table of links doubles as it grows, and a link keeps the slots of the most flows that it has had.
  constexpr double bytes_per_link = 2.0 * sizeof(FlowLink) + 4.0 * sizeof(Transit);
  const bool has_faults = !network.faults.empty();
  const bool splits = network.packet.spreads_messages() && !FlowPaths::may_pool_trunks(topology, has_faults);
  const bool has_lanes = Lanes::are_possible(network.flow, has_faults, splits);
  const bool takes_detours = network.topology.routing == "valiant";
  // Detours differ in length, and each round trip needs trials of its own.
  const double round_trips = takes_detours ? 4 : 1;
  const auto of_message = [=, config = network.packet](const MessageBatch& batch) {
    const bool has_other_paths = takes_detours || batch.route.choices > batch.route.hops;
    // Only the few messages that go round a fault have a choice then.
    const double most_strands = !splits ? 1 : has_other_paths ? INFINITY : has_faults ? 2 : 1;
    const double strands = std::min(expected_strands(config, batch), most_strands);
    const MessageCost each =
        has_lanes && fits_a_lane(batch) ? cost_on_a_lane : cost_of_one_flow(batch, strands);
    const bool is_recorded = config.recording.records_messages;
    // The source walks the whole route, and then the head does.
    const double routing_ns = has_faults ? 2 * ns_round_faults(batch.route) : 0;
    return MessageCost{.events = strands * each.events,
                       .ns = strands * (each.ns + routing_ns) + (is_recorded ? ns_per_record : 0),
                       .held_bytes = strands * each.held_bytes,
                       .kept_bytes = is_recorded ? 2.0 * sizeof(PacketLog::Completion) : 0,
                       .ns_to_learn = round_trips * trial_ns_of(batch)};
  };
  return {.of_message = of_message,
          .bytes_per_used_link = bytes_per_link,
          .ns_to_learn = ControlCost(network.packet).overreacts() ? ns_for_trials : 0};
}

}  // namespace orrery
