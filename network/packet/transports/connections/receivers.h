#pragma once

#include <optional>

#include "engine/ownership.h"
#include "network/packet/packet.h"
#include "network/packet/transports/connections/arrivals.h"
#include "network/packet/transports/open_messages.h"

namespace orrery {

/// The receiver's state for one message.
struct Reception {
  Arrivals arrivals;
  /// The message's packet count and the payload of its last packet; 0 until that packet has
  /// arrived.
  std::uint32_t packets = 0;
  std::uint32_t last_bytes = 0;
  /// For go-back-N: the sequence number in the latest NACK, and the earliest time at which that
  /// NACK may be repeated.
  std::uint32_t latest_nack = UINT32_MAX;
  Instant next_nack;

  void transfer(StateArchive& archive) {
    archive.field("arrivals", arrivals)
        .field("packets", packets)
        .field("last_bytes", last_bytes)
        .field("latest_nack", latest_nack)
        .field("next_nack", next_nack);
  }

  void add(const Packet& packet) {
    arrivals.add(packet.index);
    if (!packet.has(Packet::is_last)) return;
    packets = packet.index + 1;
    last_bytes = packet.bytes;
  }

  [[nodiscard]] bool is_complete() const { return packets > 0 && arrivals.expected() == packets; }
};

/// Reassembles messages at this rank's NPUs. A message is complete when all its packets have
/// arrived.
class Receivers {
 public:
  /// The outcome of receiving one data packet.
  struct Receipt {
    /// The cumulative ACK: the first packet that has not arrived, or UINT32_MAX if the message was
    /// already complete.
    std::uint32_t expected = UINT32_MAX;
    /// The size of the message, if this packet completes it.
    std::optional<Bytes> completed;

    /// The flag for an ACK which says that the message is complete.
    [[nodiscard]] std::uint8_t last_flag() const {
      return completed || expected == UINT32_MAX ? Packet::is_last : 0;
    }
  };

  Receivers(const Ownership& ownership, std::size_t npus, std::uint32_t mtu)
      : mtu_(mtu), messages_(ownership, npus) {}

  /// Handles a data packet. Unless the message is already complete, calls `accept` with its
  /// Reception, to add or discard the packet.
  template <class Accept>
  Receipt on_data(const Packet& packet, Accept accept) {
    Reception* reception = messages_.find(packet);
    // A packet of a complete message is a retransmission, as after the loss of the final ACK.
    if (reception == nullptr) return {};
    accept(*reception);
    if (!reception->is_complete()) return {reception->arrivals.expected(), {}};
    const Receipt receipt{reception->packets, Bytes{reception->packets - 1} * mtu_ + reception->last_bytes};
    messages_.retire(packet);
    return receipt;
  }

  /// The same for a receiver that accepts packets in any order.
  Receipt on_data(const Packet& packet) {
    return on_data(packet, [&](Reception& reception) { reception.add(packet); });
  }

  void prefetch(const Packet& packet) const { messages_.prefetch(packet); }
  void transfer(StateArchive& archive, NpuId npu) { messages_.transfer(archive, npu); }

 private:
  std::uint32_t mtu_;
  OpenMessages<Reception> messages_;
};

}  // namespace orrery
