#include "network/packet/packet_cost.h"

#include <algorithm>
#include <cmath>

#include "network/flit/flit_cost.h"
#include "network/flow/flow_cost.h"
#include "network/packet/fabric/port_state.h"
#include "network/packet/packet_log.h"
#include "network/packet/transports/built_in_transports.h"
#include "network/packet/transports/connections/connection.h"
#include "network/packet/transports/uet/uet_config.h"

namespace orrery {
namespace {

/// For one packet, where every node looks at each of its next hops rather than hashing to one.
double ns_to_choose_ports(const PacketConfig& config, bool has_faults, const RouteFacts& route) {
  constexpr double ns_per_queue = 10;
  constexpr double ns_per_hop_behind_it = 40;
  if (config.balancing != Balancing::adaptive && !(config.follows_ns3 && has_faults)) return 0;
  return route.choices * (ns_per_queue + (has_faults ? ns_per_hop_behind_it * route.hops : 0));
}

/// The most packets of one message that are on links or in queues.
double packets_under_way(const PacketConfig& config, const MessageBatch& batch, double packets) {
  // About how many NPUs fill one switch's buffer, unless more send to one receiver.
  constexpr double npus_per_buffer = 16;
  const RouteFacts& route = batch.route;
  const double round_trip = 2 * route.latency_ns * route.rate / config.mtu + route.hops;
  // Without a window, what the bottleneck cannot carry piles up until the buffer is full.
  const double overload = std::max(batch.fan_in / batch.at_once, route.oversubscription);
  const double backlog = config.window_factor > 0 ? 0 : packets * (1 - 1 / overload);
  const auto buffer =
      static_cast<double>(config.switches.buffer > 0 ? config.switches.buffer : SwitchConfig::usual_pool);
  const double room = buffer / config.mtu / std::max(batch.fan_in, npus_per_buffer * batch.at_once);
  return std::min(packets, round_trip / batch.at_once + std::min(backlog, room));
}

// A packet and its ACK each have an event at the end of every link. A port wakes for each frame that has to
// wait, as all data does at its NIC. Retransmissions are not foreseen.
MessageCost cost_as_packets(const PacketConfig& config, bool has_acknowledgements, bool has_faults,
                            const MessageBatch& batch) {
  constexpr double ns_per_event = 95;
  constexpr double ns_per_connection = 400;
  constexpr double ns_per_record = 1000;
  constexpr double share_that_waits = 0.4;
  constexpr double bytes_per_packet = 100;
  constexpr double bytes_of_controller = 200;
  const RouteFacts& route = batch.route;
  const double packets = std::max(std::ceil(batch.bytes / config.mtu), 1.0);
  const double packets_per_ack = std::max(static_cast<double>(config.ack_interval) / config.mtu, 1.0);
  double acks = has_acknowledgements ? std::ceil(packets / packets_per_ack) : 0;
  if (config.is_ultra_ethernet()) acks = uet::control_packets_for(config, packets, route.line_rate);
  const double events = packets + (packets + acks) * route.hops * (1 + share_that_waits);
  const bool is_recorded = config.recording.records_messages;
  return {.events = events,
          .ns = ns_per_connection + (is_recorded ? ns_per_record : 0) + ns_per_event * events +
                packets * ns_to_choose_ports(config, has_faults, route) +
                (has_faults ? (packets + acks) * ns_round_faults(route) : 0),
          .held_bytes = sizeof(Connection) + bytes_of_controller +
                        bytes_per_packet * packets_under_way(config, batch, packets),
          // Writing the records takes a second copy.
          .kept_bytes = is_recorded ? 2.0 * sizeof(PacketLog::Completion) : 0};
}

}  // namespace

std::optional<CostModel> packet_cost(const NetworkDescription& network, const Topology& topology) {
  const PacketConfig& config = network.packet;
  const auto is_chosen = [&](const TransportType& type) { return type.name == config.transport; };
  if (!is_chosen(roce_type()) && !is_chosen(tcp_type()) && !is_chosen(datagram_type()) &&
      !config.is_ultra_ethernet())
    return std::nullopt;
  CostModel in_server;
  if (network.flit.serves_scale_up) in_server = flit_cost(network, topology);
  if (config.has_flows_in_servers) in_server = flow_cost(network, topology);
  const bool has_acknowledgements = config.transport_type().has_acknowledgements;
  const bool has_faults = !network.faults.empty();
  const auto of_message = [=](const MessageBatch& batch) {
    return in_server.of_message && batch.route.is_within_server
               ? in_server.of_message(batch)
               : cost_as_packets(config, has_acknowledgements, has_faults, batch);
  };
  return CostModel{.of_message = of_message, .bytes_per_link = sizeof(PortState), .longest_turn = config.mtu};
}

}  // namespace orrery
