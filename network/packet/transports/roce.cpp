#include <vector>

#include "network/packet/transports/built_in_transports.h"
#include "network/packet/transports/connections/reliable_transport.h"

namespace orrery {
namespace {

/// RoCEv2's reliable connection (RC) service, after the NIC of the HPCC authors' ns-3 simulator,
/// under any of RoCE's controllers in control/. Each message is a new queue pair that starts at
/// line rate.
///
/// Under ECMP, recovery is go-back-N: the receiver discards out-of-order packets and sends a NACK.
/// Any other load balancing reorders packets, so recovery is selective repeat: the receiver keeps
/// out-of-order packets, and the sender retransmits only the lost ones, after the RTO. That
/// simulator has neither selective repeat nor an RTO.
class Roce final : public ReliableTransport<Roce> {
 public:
  explicit Roce(const TransportSite& site) : Roce(site, site.nics.parts().config) {}

  [[nodiscard]] bool may_send(const Connection& connection) const {
    if (!connection.to_repeat.empty()) return true;
    const Pace& pace = connection.pace;
    return connection.has_room_within(
        config_.window_follows_rate ? std::max(1.0, std::floor(pace.window * pace.rate / pace.line_rate))
                                    : pace.window,
        config_.mtu);
  }

  void stamp(const Connection& connection, Packet& packet, bool is_repeat) const {
    if (config_.ack_interval > config_.mtu && !is_repeat && !needs_ack(connection, packet))
      packet.flags &= ~Packet::wants_ack;
    if (config_.controller == Controller::timely) packet.feedback = time_stamp(parts().engine.now());
  }

  void on_data(const Packet& packet, Tag tag) {
    if (!nic_pauses_.empty()) pause_if_due(packet);
    std::uint8_t reply = Packet::is_ack;
    const Receivers::Receipt receipt =
        receivers().on_data(packet, [&](Reception& reception) { reply = accept(reception, packet); });
    if (reply != 0) {
      nics().acknowledge(packet, tag, receipt.expected, reply | receipt.last_flag());
    } else {
      if (packet.index > receipt.expected && !is_selective() && parts().router.has_faults())
        timers().on_discarded(packet, tag);
      parts().fabric.telemetry().release(packet);
    }
    if (!receipt.completed) return;
    // ns-3 completes a receive when the sender gets the last ACK. The sender cannot tell a receiver
    // on another rank without delay, so the ACK's travel time on an idle network stands in for
    // that.
    const Duration delay = config_.follows_ns3
                               ? parts().paths.unloaded_time(ack_for(packet, 0, 0), tag, parts().engine.now())
                               : Duration();
    nics().deliver({packet.source, packet.destination, tag, *receipt.completed}, delay);
  }

  void on_partial_ack(Connection& connection, const Packet& ack, std::uint32_t newly_acknowledged) {
    const bool goes_back = ack.has(Packet::is_nack);
    const std::uint32_t sent = connection.next_packet;
    if (goes_back && config_.goes_back_to_chunk) connection.acknowledged.go_back_to(ack.index);
    connection.next_packet = std::max(goes_back ? 0 : sent, connection.acknowledged.expected());
    steer(connection, ack, newly_acknowledged);
    if (goes_back)
      connection.control->on_loss(false, std::max(sent, connection.next_packet), connection.pace);
  }

  void transfer(StateArchive& archive, NpuId npu) override {
    ReliableTransport::transfer(archive, npu);
    NicPauses none;
    NicPauses& pauses = nic_pauses_.empty() ? none : nic_pauses_[parts().engine.ownership().slot_of(npu)];
    archive.field("nic_pauses_sent", pauses.sent).field("next_nic_pause", pauses.next);
  }

 private:
  /// The state for ns-3's NIC_TOTAL_PAUSE_TIME, under which a receiving NIC periodically sends PFC
  /// pauses.
  struct NicPauses {
    std::uint32_t sent = 0;
    Instant next;
  };

  Roce(const TransportSite& site, const PacketConfig& config)
      : ReliableTransport(site, [&config] { return make_congestion_control(config); },
                          {.is_selective = config.balancing != Balancing::ecmp}),
        config_(config),
        nic_pauses_(config.nic_pauses > 0 ? site.nics.npu_count() : 0) {}

  /// Whether the packet requests an ACK when ACKs are coalesced. It does if it crosses a multiple
  /// of the ACK interval, fills the window, or ends the message or a chunk.
  [[nodiscard]] bool needs_ack(const Connection& connection, const Packet& packet) const {
    const Bytes offset = Bytes{packet.index} * config_.mtu;
    const Bytes end = offset + packet.bytes;
    return !may_send(connection) || end / config_.ack_interval > offset / config_.ack_interval ||
           (config_.chunk_bytes > 0 && end % config_.chunk_bytes == 0);
  }

  /// Accepts or discards a data packet. Returns the flag of the reply, ACK or NACK, or 0 for no
  /// reply. The same gap is NACKed at most once in `nack_interval`.
  std::uint8_t accept(Reception& reception, const Packet& packet) const {
    constexpr Duration nack_interval = Duration::from_ns(500'000);
    const std::uint32_t expected = reception.arrivals.expected();
    if (packet.index <= expected || is_selective()) {
      reception.add(packet);
      return packet.has(Packet::wants_ack) ? Packet::is_ack : 0;
    }
    const Instant now = parts().engine.now();
    if (expected == reception.latest_nack && now < reception.next_nack) return 0;
    if (config_.goes_back_to_chunk) {
      reception.arrivals.go_back_to(static_cast<std::uint32_t>(
          Bytes{expected} * config_.mtu / config_.chunk_bytes * config_.chunk_bytes / config_.mtu));
    }
    reception.latest_nack = reception.arrivals.expected();
    reception.next_nack = now + nack_interval;
    return Packet::is_nack;
  }

  void pause_if_due(const Packet& packet) {
    constexpr Duration pause = Duration::from_ns(10'000);
    constexpr Duration rest = Duration::from_ns(1'000'000);
    NicPauses& pauses = nic_pauses_[parts().engine.ownership().slot_of(packet.destination)];
    const Instant now = parts().engine.now();
    if (pauses.sent >= config_.nic_pauses || now < pauses.next) return;
    pauses = {pauses.sent + 1, now + pause + rest};
    Fabric& fabric = parts().fabric;
    fabric.pause_peer_for(fabric.ports().of(packet.destination)[packet.port], pause);
  }

  const PacketConfig& config_;
  /// Indexed by local NPU; empty unless NICs send pauses.
  std::vector<NicPauses> nic_pauses_;
};

}  // namespace

TransportType roce_type() {
  return {.name = "roce",
          .make = std::make_unique<KeylessDesign<Roce>>,
          .uses_pfc = true,
          .heeds_marks = true,
          .has_controller = true,
          .flags_last_ack = true};
}

}  // namespace orrery
