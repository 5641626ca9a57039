#pragma once

#include <functional>

#include "network/packet/transports/connections/connections.h"
#include "network/packet/transports/patience.h"
#include "network/packet/transports/transport_registry.h"

namespace orrery {

/// The retransmission timeout (RTO) of each connection. The RTO is a configured value, not
/// estimated from the RTT as in RFC 6298.
///
/// A real sender keeps a timer running for every connection. Here a timer runs only after a real
/// loss: the node that drops a packet notifies the sender, which then waits out the RTO as if it
/// had not been told. So there are no spurious timeouts, timers cost no events in a lossless run,
/// and a deadlocked fabric runs out of events and can be reported.
///
/// The notice takes the longest link latency in the network. That is at least the lookahead, and is
/// the same for any partition across ranks.
class RetransmissionTimers final : public EventHandler {
 public:
  /// How a transport recovers when the RTO expires.
  struct Policy {
    /// Selective repeat: the receiver keeps out-of-order packets, so only lost ones are
    /// retransmitted. Otherwise recovery is go-back-N.
    bool is_selective = false;
    /// The limit of exponential backoff: how many times the RTO may double in consecutive timeouts.
    std::uint32_t most_doublings = 0;
  };
  /// Called with a connection and its slot when the connection has packets to retransmit.
  using Wake = std::function<void(Connection&, std::uint32_t)>;

  RetransmissionTimers(const TransportSite& site, Connections& connections, Policy policy, Wake wake);

  /// Call this at the node that dropped the packet or ACK.
  void on_lost(const Packet& packet, Tag tag);
  /// Call this at a receiver that discards a packet without a NACK. If a new route has let the packet
  /// overtake others, nothing is lost, so no timer runs. The sender then needs one if it falls silent.
  void on_discarded(const Packet& packet, Tag tag);
  void handle(const Event& event) override;
  void transfer_payload(StateArchive& archive, Event& event) override {
    transfer_payload_as<Notice>(archive, event);
  }

 private:
  enum Code : std::uint8_t { loss_noticed, timer_expires, discard_is_checked };

  /// The payload of a loss notice or a timer. It identifies the message at its sender.
  struct Notice {
    std::uint32_t connection;
    NpuId destination;
    std::uint32_t message;
    /// `index` is the packet that was lost, or whose selective ACK was; `no_slot` if neither.
    /// `acknowledged` is the cumulative acknowledgement of a lost ACK.
    std::uint32_t index = no_slot;
    std::uint32_t acknowledged = 0;

    void transfer(StateArchive& archive) {
      archive.field("connection", connection)
          .field("destination", destination)
          .field("message", message)
          .field("index", index)
          .field("acknowledged", acknowledged);
    }
  };

  void check_discard(Connection& connection, const Notice& notice);
  void on_timer(Connection& connection, const Notice& notice);
  [[nodiscard]] Duration timeout_of(const Connection& connection) const;
  void set_timer(Connection& connection, const Notice& notice, Instant time);

  Engine& engine_;
  Connections& connections_;
  Policy policy_;
  Wake wake_;
  Duration timeout_;
  Patience patience_;
  Duration notice_delay_;
  std::uint8_t handler_;
};

}  // namespace orrery
