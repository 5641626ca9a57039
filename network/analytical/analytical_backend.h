#pragma once

#include "network/analytical/dimension_load.h"
#include "network/backend_models.h"
#include "network/network_backend.h"
#include "network/routing/route_time.h"
#include "network/topology/dimension_topology.h"
#include "support/memo.h"

namespace orrery {

/// The analytical model on a DimensionTopology, after ASTRA-sim's congestion-unaware analytical
/// backend. A message takes its route's latency plus its serialisation delay on the slowest link,
/// and never contends with other messages. The cost per message is constant for each dimension,
/// whatever the hop count.
class AnalyticalBackend final : public NetworkBackend {
 public:
  /// With `follows_reference`, a message is charged only for the lowest dimension in which its
  /// source and destination differ, as in ASTRA-sim.
  AnalyticalBackend(Engine& engine, const DimensionTopology& topology, bool follows_reference)
      : NetworkBackend(engine, topology.npu_count()),
        topology_(topology),
        load_(topology),
        follows_reference_(follows_reference) {}

  [[nodiscard]] Duration lookahead(TrafficPattern traffic) const override;
  [[nodiscard]] Duration least_delay() const override;
  [[nodiscard]] Coupling coupling() const override { return Coupling::none; }
  [[nodiscard]] Duration least_time(const Message& message) const override;
  [[nodiscard]] Duration unloaded_time(const Message& message) const override {
    return unloaded_route_time(topology_, message, message.bytes, 0);
  }
  void report(TableSink& results) const override { load_.report(results); }
  void warn(Warnings& warnings) const override;
  Instant reserve_link(NodeId node, std::uint32_t port, Bytes bytes, Duration time) override {
    load_.add_to_link(node, port, bytes);
    return sim_get_time() + time;
  }

 private:
  /// `visit` sees each dimension that the message is charged for, and the NPU from which it crosses that.
  template <class Visit>
  Duration time_of(const Message& message, Visit visit) const;
  void transmit(const Message& message, Callback on_arrival) override;
  /// For a message whose time is not worth remembering.
  void transmit_far(const Message& message, Callback on_arrival);
  void transfer_own_sums(StateArchive& archive) override {
    load_.transfer_sums(archive);
    left_dimensions_uncharged_ =
        archive.pass("left_dimensions_uncharged", left_dimensions_uncharged_) || left_dimensions_uncharged_;
  }
  void prefetch_sender(NpuId npu, int stage) const override {
    if (stage == 0) load_.prefetch(npu);
  }

  const DimensionTopology& topology_;
  DimensionLoad load_;
  /// Of messages within one dimension, by their size, dimension and hops.
  Memo<Duration> times_;
  bool follows_reference_;
  bool left_dimensions_uncharged_ = false;
};

BackendModel analytical_model();

}  // namespace orrery
