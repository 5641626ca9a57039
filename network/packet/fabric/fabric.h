#pragma once

#include "engine/engine.h"
#include "network/packet/fabric/frame_queues.h"
#include "network/packet/fabric/path_chooser.h"
#include "network/packet/fabric/port_table.h"
#include "network/packet/fabric/queue_sampler.h"
#include "network/packet/fabric/telemetry.h"
#include "network/packet/fabric/traffic_classes.h"
#include "network/packet/transports/transport.h"

namespace orrery {

/// Moves frames between the ports of this rank's switches and NPUs. Switches are output-queued and
/// store-and-forward, with traffic classes and ECN marking (RFC 3168). They have either a shared buffer and
/// PFC (IEEE 802.1Qbb), after the switch of the HPCC authors' ns-3 simulator, or queues of a fixed size,
/// which may trim what does not fit. A pause lasts until the resume frame instead of expiring. A frame that
/// finds its port idle costs one event per hop.
class Fabric final : public EventHandler {
 public:
  Fabric(Engine& engine, const Router& router, const PathChooser& paths, const PacketConfig& config,
         PacketLog& log, std::uint64_t seed);

  /// Call this before the run. The NPUs' ports pull data from `transport`, and hand it the packets
  /// that arrive.
  void connect(Transport& transport);

  /// Before the run: the transport gets a message's last ACK so long before it really arrives.
  void set_last_ack_lead(Duration lead) { last_ack_lead_ = lead; }
  [[nodiscard]] Duration last_ack_lead() const { return last_ack_lead_; }

  void handle(const Event& event) override;
  void anticipate(const Event& event) const override;
  /// See Prefetcher.
  void prefetch_busy(NodeId id, std::size_t events) const;
  void transfer_payload(StateArchive& archive, Event& event) override;
  void transfer(StateArchive& archive, NodeId id);

  [[nodiscard]] PortTable& ports() { return ports_; }
  [[nodiscard]] const PortTable& ports() const { return ports_; }
  [[nodiscard]] const TrafficClasses& classes() const { return classes_; }
  [[nodiscard]] const FrameQueues& queues() const { return queues_; }
  [[nodiscard]] Telemetry& telemetry() { return telemetry_; }

  /// Sends an ACK from the NPU `packet.source`. ACKs have priority over that NPU's data.
  void send_ack(const Packet& packet, Tag tag);
  /// If the port is idle, sends its next frame: a PFC frame first, and then from the highest class a queued
  /// frame or new data from the transport. Then calls `schedule_wake`.
  void serve(PortState& port);
  /// Makes sure that an event serves the port when it may next have a frame to send.
  void schedule_wake(PortState& port);
  /// Sends a PFC pause from an NPU's port, and the resume after `time`.
  void pause_peer_for(PortState& port, Duration time);

 private:
  enum Code : std::uint8_t { frame_arrives, pfc_arrives, port_wakes, pause_ends, hop_record_arrives };

  static constexpr TrafficClass no_class = UINT8_MAX;

  /// A PFC pause (XOFF) or resume (XON). It is also the payload of a port's timer events.
  struct PfcFrame {
    std::uint32_t port;
    bool pauses = false;
    TrafficClass of_class = 0;

    void transfer(StateArchive& archive) {
      archive.field("port", port).field("pauses", pauses).field("class", of_class);
    }
  };

  void on_frame(NodeId id, Frame& frame);
  [[nodiscard]] bool has_room(PortState& port, TrafficClass of_class, const Packet& packet);
  void overflow(PortState& port, TrafficClass of_class, Frame& frame);
  void offer(PortState& port, TrafficClass of_class, Frame& frame);
  /// The highest class with a queued frame that may go, or `no_class`.
  [[nodiscard]] TrafficClass next_class(PortState& port);
  [[nodiscard]] bool data_goes_before(PortState& port, TrafficClass queued);
  /// Marking counts `also_queued` bytes beyond those in the queue.
  void depart(PortState& port, TrafficClass of_class, Frame& frame, std::uint32_t also_queued);
  void mark(PortState& port, Packet& packet, std::int64_t bytes_queued);
  void transmit(PortState& port, TrafficClass of_class, Frame& frame);
  void post_across_ranks(const PortState& port, Duration delay, Frame& frame);
  Duration occupy(PortState& port, std::uint32_t bytes, double share);
  void set_pause(PortState& port, TrafficClass of_class, bool pauses);
  void send_pfc_frame(PortState& port);
  void note_pfc_frames(PortState& port);
  void lose_on_dead_link(PortState& port, const Frame& frame);
  void lose(PortState& port, const Frame& frame, LossCause cause);
  void transfer_queue(StateArchive& archive, PortState& port, TrafficClass of_class);

  static bool has_pfc_frames(const PortState& port) {
    return port.pfc_frames_due > 0 || (port.higher_classes_due & PortState::pfc_is_due) != 0;
  }
  [[nodiscard]] bool may_pull_data(PortState& port) {
    return port.node < npus_ && !ports_.of_class(port, classes_.of_npu(port.node)).is_paused;
  }
  /// The share of its queue and its ECN thresholds that faults leave a port.
  [[nodiscard]] double queue_scale(const PortState& port) const {
    return config_.switches.slow_links_shrink_queues
               ? router_.draining_share(port.node, port.number, engine_.now())
               : 1;
  }
  void count_empty_pull();
  /// A uniform random number in [0, 1). It depends only on the seed, the port, the port's frame
  /// count and `use`, so marks and losses are the same for any partition across ranks.
  [[nodiscard]] double chance(const PortState& port, int use) const {
    return random_share(salt_, link_key(port.node, port.number), port.frames_sent * 4 + use);
  }

  Engine& engine_;
  const Router& router_;
  const PathChooser& paths_;
  const PacketConfig& config_;
  PacketLog& log_;
  Transport* transport_ = nullptr;
  std::uint64_t salt_;
  NpuId npus_;
  std::uint8_t handler_;
  Duration early_arrival_;
  Duration last_ack_lead_;
  TrafficClasses classes_;
  PortTable ports_;
  FrameQueues queues_;
  Telemetry telemetry_;
  QueueSampler sampler_;
  Instant latest_empty_pull_;
  std::uint64_t empty_pulls_ = 0;
};

}  // namespace orrery
