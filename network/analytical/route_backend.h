#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "engine/state_archive.h"
#include "network/link_table.h"
#include "network/network_backend.h"
#include "network/routing/router.h"
#include "network/topology/link_numbers.h"
#include "support/prefetch.h"

namespace orrery {

/// The analytical model on any topology, with or without faults. A message takes its route's
/// latency plus its serialisation delay on the slowest link, and never contends with other
/// messages. When a fault changes a link, the rest of the message continues at the new rate, takes
/// a new route, or waits for a repair or for routes to converge.
class RouteBackend final : public NetworkBackend {
 public:
  /// With `sprays`, a message uses all planes of the fabric at once.
  RouteBackend(Engine& engine, const Router& router, bool sprays);

  [[nodiscard]] Duration lookahead(TrafficPattern traffic) const override;
  [[nodiscard]] Duration least_delay() const override;
  [[nodiscard]] Coupling coupling() const override { return Coupling::none; }
  [[nodiscard]] Duration least_time(const Message& message) const override;
  [[nodiscard]] Duration unloaded_time(const Message& message) const override;
  void report(TableSink& results) const override;
  Instant reserve_link(NodeId node, std::uint32_t port, Bytes bytes, Duration time) override {
    Load& load = loads_[links_.of(node, port)];
    load = {load.bytes + bytes, load.busy + time};
    return sim_get_time() + time;
  }

 private:
  struct Load {
    Bytes bytes = 0;
    Duration busy;

    void transfer(StateArchive& archive) { archive.field("bytes", bytes).field("busy", busy); }
  };

  /// An NPU's latest message of one kind. A ring sends the same again and again, so those that follow are
  /// only counted, and added to their links at the end.
  struct Series {
    Tag tag = 0;
    Bytes bytes = 0;
    Duration time;
    NpuId destination = UINT32_MAX;
    std::uint32_t repeats = 0;
  };
  /// For messages within the NPU's server, and for the others.
  struct alignas(64) Sender {
    std::array<Series, 2> series;
  };

  [[nodiscard]] bool is_within_server(const Message& message) const {
    return message.source / server_size_ == message.destination / server_size_;
  }
  void prefetch_sender(NpuId npu, int stage) const override {
    if (stage == 0) prefetch_object(senders_[slot_of(npu)]);
  }
  void transmit_first(const Message& message, Callback on_arrival);
  void transmit_through_changes(const Message& message, Callback on_arrival);
  void count_repeats(NpuId source, Series& series) const;
  void count_all_repeats() const;
  void transmit(const Message& message, Callback on_arrival) override;
  /// Adds `bytes`, `times` over, to the load of each link on the route as it is at `time`, and returns how
  /// long they take to arrive.
  Duration carry(const Route& route, Instant time, Bytes bytes, std::uint32_t times = 1) const;
  Duration carry_over_planes(const Route& route, Instant time, Bytes bytes, std::uint32_t times) const;
  [[nodiscard]] double slowest_rate(const Route& route, Instant time) const;
  void transfer_own_sums(StateArchive& archive) override {
    count_all_repeats();
    loads_.transfer_sums(
        archive, [](const Load& load) { return load.bytes > 0; },
        [](Load& load, const Load& more) {
          load = {load.bytes + more.bytes, load.busy + more.busy};
        });
  }

  const Router& router_;
  LinkNumbers links_;
  bool uses_all_planes_;
  /// 1 unless servers are private, so that a message within one has a single route.
  std::uint32_t server_size_ = 1;
  /// The most bytes per ns of any link, and of those that join an NPU to the fabric.
  double fastest_rate_ = 0;
  double fastest_rate_between_servers_ = 0;
  Duration least_latency_ = Duration::forever();
  /// By local NPU.
  mutable std::vector<Sender> senders_;
  /// The load that this rank's messages put on each link, including the links of other ranks.
  mutable LinkTable<Load> loads_;
};

}  // namespace orrery
