#pragma once

#include <cstdint>

#include "network/backend_models.h"
#include "network/flow/block_watch.h"
#include "network/flow/flow_ends.h"
#include "network/network_backend.h"
#include "network/packet/packet_log.h"

namespace orrery {

/// The flow-level backend: a message is a flow with a rate, and flows share links max-min fairly. It stands
/// in for the packet backend, and reads the same settings. FlowEnds has the NPUs' side of it, and FlowFabric
/// the links'.
class FlowBackend final : public NetworkBackend {
 public:
  FlowBackend(Engine& engine, const Router& router, const NetworkDescription& network);

  [[nodiscard]] Duration lookahead(TrafficPattern traffic) const override;
  [[nodiscard]] Duration least_delay() const override;
  [[nodiscard]] Coupling coupling() const override { return Coupling::through_links; }
  [[nodiscard]] Instant earliest_arrival(const Message& like) const override {
    return ends_.lanes().earliest_arrival(like);
  }
  [[nodiscard]] bool can_watch_blocks() const override { return topology_.traits().has_trunks; }
  [[nodiscard]] bool keeps_to_blocks(std::uint32_t size) const override {
    return keeps_flows_in_blocks(topology_, ownership(), size);
  }
  void watch_blocks(std::uint32_t size) override { ends_.watch_blocks(size); }
  [[nodiscard]] bool carries_between_blocks(Instant reached) const override {
    return ends_.links().blocks().sees_any(reached);
  }
  [[nodiscard]] Duration unloaded_time(const Message& message) const override {
    return ends_.unloaded_time(message);
  }
  [[nodiscard]] bool has_job_traffic_waiting() const override {
    return ranks_.any(ends_.links().holds_job_flows());
  }
  void report(TableSink& results) const override;
  void write_files() const override;

  void expect_reservations() override { ends_.expect_reservations(); }
  Instant reserve_link(NodeId node, std::uint32_t port, Bytes bytes, Duration time) override {
    return ends_.reserve_link(node, port, bytes, time);
  }
  [[nodiscard]] bool queues_at_peer(NodeId node, const Port& port) const override {
    return ends_.links().lives_with_peer(node, port);
  }

  void transfer_records(StateArchive& archive) override { log_.transfer(archive, ownership()); }

 private:
  void transmit(const Message& message, Callback on_arrival) override {
    ends_.send(message, on_arrival, is_in_burst());
  }
  void prefetch_sender(NpuId npu, int stage) const override { ends_.prefetch_sender(npu, stage); }
  void transfer_own(StateArchive& archive, NodeId node) override { ends_.transfer(archive, node); }

  const Ranks& ranks_;
  const Topology& topology_;
  /// Only what concerns whole messages.
  RecordingConfig recording_;
  PacketLog log_;
  FlowEnds ends_;
};

BackendModel flow_model();

}  // namespace orrery
