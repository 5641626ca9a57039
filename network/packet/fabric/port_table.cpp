#include "network/packet/fabric/port_table.h"

#include <fmt/core.h>

#include <algorithm>

#include "support/error.h"
#include "support/warnings.h"

namespace orrery {
namespace {

/// Enough for each NPU to keep the adapter busy while a resume crosses PCIe, and to even out spraying. A
/// transport without PFC takes the wait here for congestion or loss, so it gets only a few frames.
std::int64_t pool_of_adapter(NodeId id, const Topology& topology, const PacketConfig& config) {
  constexpr double few_frames = 8;
  const double least_per_port =
      config.switches.queue > 0 ? few_frames * config.full_frame_bytes() : 256 << 10;
  const LinkSpec& pcie = *topology.port(id, 0).link;
  const double per_port = std::clamp(4 * pcie.bytes_per_ns * pcie.latency_ns, least_per_port, 0x1p40);
  return static_cast<std::int64_t>(per_port) * (topology.degree(id) + 1);
}

/// What is left of a node's buffer for its ports to share.
std::int64_t pool_of(NodeId id, std::int64_t set_aside, const Topology& topology,
                     const PacketConfig& config) {
  constexpr std::int64_t unlimited = std::int64_t{1} << 60;
  if (topology.kind_of(id) == NodeKind::adapter) return pool_of_adapter(id, topology, config);
  if (topology.kind_of(id) == NodeKind::gateway)
    return static_cast<std::int64_t>(gateway_pool(topology.long_haul()));
  if (config.switches.buffer == 0 || config.switches.queue > 0)
    return static_cast<std::int64_t>(SwitchConfig::usual_pool);
  const std::int64_t pool = static_cast<std::int64_t>(config.switches.buffer) - set_aside;
  if (pool > 0 || !topology.forwards(id)) return pool;
  const std::string fault = fmt::format(
      "sets aside {} for its ports' headroom and reserve{}, but its buffer is {}", format_bytes(set_aside),
      TrafficClasses(config).data_classes() > 1 ? " in all traffic classes" : "",
      format_bytes(config.switches.buffer));
  const char* mend = "raise the buffer (BUFFER_SIZE) or lower the headroom (HEADROOM_FACTOR)";
  if (config.follows_ns3) {
    WarningScope::add(
        "headroom",
        fmt::format("node {} of the topology {}, so as in ns-3 it and any like it have no limit "
                    "and never pause; {}",
                    topology.file_id(id), fault, mend),
        id);
    return unlimited;
  }
  Error refusal(ExitCode::bad_input, fmt::format("{} {}; {}", name_of(topology, id), fault, mend));
  refusal.set_precedence(id);
  throw Error(refusal);
}

LinkKind link_kind_at(NodeKind node, const Port& end, const Topology& topology, const PacketConfig& config) {
  LinkKind kind(*end.link, (topology.degree(0) > 0 ? topology.port(0, 0) : end).link->bytes_per_ns, config);
  const NodeKind peer = topology.kind_of(end.peer);
  kind.leads_to_adapter = node == NodeKind::fabric && peer == NodeKind::adapter;
  if (peer == NodeKind::npu || node == NodeKind::scale_up) kind.fit_to_host_link(config);
  if (node == NodeKind::adapter) kind.fit_to_adapter(!topology.is_switch(end.peer));
  if (node == NodeKind::gateway) kind.fit_to_gateway(topology.long_haul(), config);
  return kind;
}

}  // namespace

PortTable::PortTable(const Ownership& ownership, const Topology& topology, const PacketConfig& config)
    : ownership_(ownership),
      data_classes_(TrafficClasses(config).data_classes()),
      higher_per_port_(TrafficClasses(config).count() - 1) {
  constexpr std::uint64_t most_ports = std::uint64_t{1} << 27;
  std::uint64_t ports = 0;
  for (const NodeId id : ownership.locals()) {
    const std::uint32_t degree = topology.degree(id);
    ports += degree;
    if (degree >= Packet::no_port || ports > most_ports) {
      throw Error(ExitCode::bad_input,
                  fmt::format("the packet backend takes at most {} ports a node and {} a rank; use a "
                              "smaller topology or another backend",
                              Packet::no_port - 1, most_ports));
    }
  }
  ports_.reserve(ports);
  higher_classes_.resize(ports * higher_per_port_);
  incidents_.resize(ports);
  KnownKinds known_kinds;
  for (const NodeId id : ownership.locals()) add_node(id, topology, config, known_kinds);
}

void PortTable::add_node(NodeId id, const Topology& topology, const PacketConfig& config,
                         KnownKinds& known_kinds) {
  Node& node = nodes_.emplace_back();
  node.first_port = static_cast<std::uint32_t>(ports_.size());
  node.ports = topology.degree(id);

  std::int64_t set_aside = 0;
  for (std::uint32_t number = 0; number < node.ports; ++number) {
    const Port end = topology.port(id, number);
    const LinkKind*& kind = known_kinds[{end.link, topology.kind_of(id), topology.kind_of(end.peer)}];
    if (kind == nullptr)
      kind = &kinds_.emplace_back(link_kind_at(topology.kind_of(id), end, topology, config));
    PortState& port = ports_.emplace_back();
    port.link = kind;
    port.peer = end.peer;
    port.node = id;
    port.number = static_cast<std::uint16_t>(number);
    port.peer_port = static_cast<std::uint16_t>(end.peer_port);
    if (topology.kind_of(id) != NodeKind::adapter)
      set_aside += (kind->headroom + Ingress::reserve) * data_classes_;
  }
  node.buffer = SharedBuffer(pool_of(id, set_aside, topology, config));
}

}  // namespace orrery
