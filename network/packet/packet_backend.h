#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "network/backend_models.h"
#include "network/flit/flit_fabric.h"
#include "network/flow/flow_ends.h"
#include "network/network_backend.h"
#include "network/packet/fabric/fabric.h"
#include "network/packet/packet_parts.h"
#include "network/packet/transports/nics.h"

namespace orrery {

/// The packet-level backend: a Transport at the NPUs, over a Fabric of switches. A send completes
/// when its last byte is acknowledged or, for datagrams, when the message has arrived.
class PacketBackend final : public NetworkBackend {
 public:
  PacketBackend(Engine& engine, const Router& router, const PacketConfig& config, std::uint64_t seed);

  [[nodiscard]] Duration lookahead(TrafficPattern traffic) const override;
  [[nodiscard]] Duration least_delay() const override;
  [[nodiscard]] Duration unloaded_time(const Message& message) const override;
  Duration announce_completions(CompletionListener& listener) override;
  void report(TableSink& results) const override;
  void write_files() const override;
  [[nodiscard]] bool has_job_traffic_waiting() const override;
  [[nodiscard]] std::string explain_stall() const override;
  [[nodiscard]] bool has_dropped() const override { return packet_losses().dropped > 0; }
  [[nodiscard]] Instant links_fall_silent() const override;
  [[nodiscard]] double share_carried(NpuId npu) const override {
    return transport_->share_carried(npu).value_or(scale_up_ ? scale_up_->share_carried(npu) : 0);
  }
  [[nodiscard]] std::uint64_t packet_hops() const override;
  [[nodiscard]] PacketLosses packet_losses() const override;
  void warn(Warnings& warnings) const override { transport_->warn(warnings, packet_losses().dropped); }
  Instant reserve_link(NodeId node, std::uint32_t port, Bytes bytes, Duration time) override;
  [[nodiscard]] Bytes longest_turn() const override { return config_.mtu; }

  [[nodiscard]] bool queues_at_peer(NodeId node, const Port& port) const override {
    return flows_ && is_in_server(node, port.peer) && flows_->links().lives_with_peer(node, port);
  }

  void prefetch_busy(EntityId target, std::size_t events) const override {
    fabric_.prefetch_busy(target, events);
  }

  void transfer_records(StateArchive& archive) override { log_.transfer(archive, ownership()); }

  /// Call one of these before the run to carry traffic within a server as flits or as flows, over the
  /// scale-up switch.
  void use_flits_in_servers(Engine& engine, const FlitConfig& config);
  void use_flows_in_servers(Engine& engine, const NetworkDescription& network);

 private:
  void transmit(const Message& message, Callback on_arrival) override {
    if (scale_up_ && stays_in_server(message)) return scale_up_->send(message, on_arrival);
    if (flows_ && stays_in_server(message)) return flows_->send(message, on_arrival, is_in_burst());
    transport_->send(message, on_arrival);
  }
  [[nodiscard]] bool stays_in_server(const Message& message) const {
    const std::uint32_t server = router_.topology().server_size();
    return message.source / server == message.destination / server;
  }
  /// Whether the link between these nodes is a scale-up link. Scale-up switches are numbered right after the
  /// NPUs.
  [[nodiscard]] bool is_in_server(NodeId node, NodeId peer) const {
    const Topology& topology = router_.topology();
    const NodeId one_for_each = topology.npu_count() + topology.npu_count() / topology.server_size();
    return std::max(node, peer) < std::max(one_for_each, topology.first_adapter());
  }
  void end_send(const Message& message, Callback on_arrival);
  void transfer_own(StateArchive& archive, NodeId node) override;
  void transfer_own_sums(StateArchive& archive) override;

  const Ranks& ranks_;
  const Router& router_;
  const PacketConfig& config_;
  PacketLog log_;
  PathChooser paths_;
  Fabric fabric_;
  PacketParts parts_;
  Nics nics_;
  std::unique_ptr<Transport> transport_;
  std::unique_ptr<FlitFabric> scale_up_;
  std::unique_ptr<FlowEnds> flows_;
  std::vector<CompletionListener*> listeners_;
};

BackendModel packet_model();

}  // namespace orrery
