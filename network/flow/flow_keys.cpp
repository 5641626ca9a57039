#include <fmt/core.h>

#include <algorithm>

#include "network/flow/control_cost.h"
#include "network/flow/flow_config.h"
#include "network/flow/flow_events.h"
#include "network/network_description.h"

namespace orrery {

KeyTable FlowConfig::keys() {
  return {Key(
      "tolerance", tolerance, as::share(), "2%",
      "How far a crowded link's shares may move before it tells its flows' other links. Less is closer to "
      "max-min, and slower; at 0% all-to-alls are max-min too")};
}

void warn_of_keys_beyond_flows(const NetworkDescription& network, const Value& packet) {
  Keys keys(packet);
  const auto warn = [&](const char* name, const std::string& remark) {
    if (const Value* given = keys.find(name)) given->warn(remark + "; use --backend packet for that");
  };
  const auto idle = [&](std::initializer_list<const char*> names, const char* reason) {
    for (const char* name : names)
      warn(name, fmt::format("has no effect on the flow backend, which {}", reason));
  };
  const PacketConfig& config = network.packet;
  idle({"hop-limit", "error-rate"}, "has no link errors and no hop limit");
  idle({"headroom", "queue-samples", "queue", "trimming", "control-class", "control-queue"},
       "keeps no queues");
  if (config.is_ultra_ethernet()) {
    idle({"uet"}, "shares links max-min fairly");
    if (config.entropies > 1) idle({"entropies"}, "spreads a message over all its paths");
  }
  if (!ControlCost(config).overreacts()) {
    idle({"buffer", "pfc"}, "models buffers only under dcqcn or timely");
    if (config.controller != Controller::dcqcn) idle({"ecn"}, "models marks only under dcqcn");
    const Value* control = keys.find("control");
    if (control != nullptr &&
        (ControlCost(config).target_load() == 1 ||
         control->entries().size() > (Keys(*control).find("target-load") != nullptr ? 1 : 0)))
      warn("control",
           "has no effect on the flow backend, but for dcqcn's and timely's keys and 'target-load'");
  }
  idle({"flowlet-gap"}, "keeps a message on the path of its first flowlet");
  if (config.transport_type().sends_in_sequence) {
    warn("transport", "sends one message after another, but on the flow backend they share the link");
  } else if (config.transport != "roce" && config.transport != "tcp" && !config.is_ultra_ethernet()) {
    warn("transport",
         "is unknown to the flow backend, whose flows share links max-min fairly whatever its rules");
  }
}

std::string flow_objection(const NetworkDescription& /*network*/, const Topology& topology) {
  // A link between an NPU and a switch belongs to the NPU, so a switch may have any number of those.
  const auto has_too_many_ports = [&](NodeId node) {
    const std::uint32_t degree = topology.degree(node);
    for (std::uint32_t port = FlowHead::max_ports; port < degree; ++port) {
      if (!topology.is_switch(node) || topology.port(node, port).peer > node) return true;
    }
    return false;
  };
  for (const Role& role : topology.roles()) {
    const NodeId end = role.first + (topology.traits().is_regular ? std::min(role.count, 1U) : role.count);
    for (NodeId node = role.first; node < end; ++node) {
      if (!has_too_many_ports(node)) continue;
      return fmt::format("flows take at most {} ports on {}; use a smaller topology or another backend",
                         FlowHead::max_ports, name_of(topology, node));
    }
  }
  return {};
}

std::string in_server_flow_objection(const NetworkDescription& network, const Topology& topology) {
  if (network.flit.serves_scale_up)
    return "traffic within a server cannot move both as flits and as flows; remove 'flit' or 'in-server'";
  if (!topology.traits().has_private_servers) {
    return "flows beside packets need servers with a 'scale-up' switch that no traffic for other servers "
           "crosses; use such a topology (rails need 'spines' for that), or remove 'in-server'";
  }
  const auto cuts_an_npu = [&](const LinkFault& fault) {
    return fault.share == 0 &&
           std::min(fault.node, topology.port(fault.node, fault.port).peer) < topology.first_fabric_switch();
  };
  const auto may_cut_an_npu = [&](const Faults::Drawn& drawn) {
    return drawn.fault.change.share == 0 && drawn.fault.first_node < topology.first_fabric_switch();
  };
  const auto cuts_one_for_a_time = [&](const Outages& outages) {
    const auto is_of_an_npu = [&](const Cable& cable) { return cable.node < topology.first_fabric_switch(); };
    return outages.change.share == 0 &&
           (outages.cables.empty() ? outages.draw.first_node < topology.first_fabric_switch()
                                   : std::ranges::any_of(outages.cables, is_of_an_npu));
  };
  if (std::ranges::any_of(network.faults.listed(), cuts_an_npu) ||
      std::ranges::any_of(network.faults.outages(), cuts_one_for_a_time) ||
      std::ranges::any_of(network.faults.drawn(), may_cut_an_npu)) {
    return "a way round a failed link of an NPU would put packets and flows on one link; remove that fault, "
           "or 'in-server'";
  }
  return {};
}

}  // namespace orrery
