#pragma once

#include <orrery/orrery.h>

#include <algorithm>
#include <cstdint>
#include <memory>
#include <vector>

namespace circuits {

/// An optical circuit switch. Each NPU has one transmitter, which sends one message at a time, and takes
/// `retune` to turn to another destination. A message then takes its route's latency and bandwidth.
class CircuitBackend final : public orrery::NetworkBackend {
 public:
  CircuitBackend(const orrery::BackendSite& site, orrery::Duration retune)
      : NetworkBackend(site.engine, site.router.topology().npu_count()),
        topology_(site.router.topology()),
        retune_(retune),
        transmitters_(ownership().locals_below(topology_.npu_count()).size()) {
    if (site.router.has_faults())
      throw orrery::InputError({"faults"}, "are not modelled by circuits; remove them");
  }

  // The five operations. The base class keeps the totals, matches messages with receives and runs timers, so
  // each ends with the base's. A backend may leave out those that it adds nothing to.
  void sim_send(const orrery::Message& message, orrery::Callback on_arrival) override {
    ++transmitter_of(message.source).sends;
    NetworkBackend::sim_send(message, on_arrival);
  }
  void sim_recv(const orrery::Message& message, orrery::Callback on_received) override {
    ++transmitter_of(message.destination).receives;
    NetworkBackend::sim_recv(message, on_received);
  }
  void sim_schedule(orrery::NpuId npu, orrery::Duration delay, orrery::Callback callback) override {
    NetworkBackend::sim_schedule(npu, delay, callback);
  }
  [[nodiscard]] orrery::Instant sim_get_time() const override { return NetworkBackend::sim_get_time(); }
  void sim_notify_finished(orrery::NpuId npu) override {
    transmitter_of(npu).released = sim_get_time();
    NetworkBackend::sim_notify_finished(npu);
  }

  /// A message to another rank crosses one of the cut links, so it takes at least their least latency.
  [[nodiscard]] orrery::Duration lookahead(orrery::TrafficPattern /*traffic*/) const override {
    return orrery::lookahead_of(orrery::least_cut_latency_ns(topology_, ownership()));
  }

  [[nodiscard]] orrery::Duration unloaded_time(const orrery::Message& message) const override {
    return orrery::unloaded_route_time(topology_, message, message.bytes, 0);
  }

  /// Each rank gives the rows of its own NPUs.
  void report(orrery::TableSink& results) const override {
    results.begin(
        {"circuits",
         {{"sends", "messages"}, {"receives", "messages"}, {"retunes", "times"}, {"released_ns", "ns"}}});
    for (const orrery::NpuId npu : ownership().locals_below(topology_.npu_count())) {
      const Transmitter& own = transmitters_[slot_of(npu)];
      results.add(npu, {own.sends, own.receives, own.retunes, own.released.whole_ns()});
    }
    results.end();
  }

 private:
  struct Transmitter {
    orrery::Instant free_at;
    orrery::Instant released;
    std::int64_t tuned_to = -1;
    std::int64_t sends = 0;
    std::int64_t receives = 0;
    std::int64_t retunes = 0;
  };

  Transmitter& transmitter_of(orrery::NpuId npu) { return transmitters_[slot_of(npu)]; }

  /// It touches only the source's state, which is what keeps the results the same on any number of ranks.
  void transmit(const orrery::Message& message, orrery::Callback on_arrival) override {
    Transmitter& transmitter = transmitter_of(message.source);
    orrery::Instant start = std::max(sim_get_time(), transmitter.free_at);
    if (transmitter.tuned_to != message.destination) {
      transmitter.tuned_to = message.destination;
      ++transmitter.retunes;
      start = start + retune_;
    }
    const orrery::Duration latency = orrery::unloaded_route_time(topology_, message, 0, 0);
    transmitter.free_at = start + (unloaded_time(message) - latency);
    deliver_after(transmitter.free_at + latency - sim_get_time(), message, on_arrival);
  }

  void transfer_own(orrery::StateArchive& archive, orrery::NodeId node) override {
    if (!topology_.is_switch(node)) archive(transmitter_of(node));
  }

  const orrery::Topology& topology_;
  orrery::Duration retune_;
  /// Of this rank's NPUs.
  std::vector<Transmitter> transmitters_;
};

class CircuitDesign final : public orrery::BackendDesign {
 public:
  orrery::KeyTable keys() override {
    return {orrery::Key("retune", retune_, orrery::as::duration(), orrery::Default::required(),
                        "The time to turn to another destination")};
  }
  [[nodiscard]] std::unique_ptr<orrery::NetworkBackend> build(
      const orrery::BackendSite& site) const override {
    return std::make_unique<CircuitBackend>(site, retune_);
  }

 private:
  orrery::Duration retune_;
};

}  // namespace circuits
