#pragma once

#include <absl/container/flat_hash_map.h>
#include <absl/container/inlined_vector.h>

#include <algorithm>
#include <optional>
#include <vector>

#include "engine/ownership.h"
#include "network/packet/packet.h"
#include "network/packet/transports/connections/arrivals.h"
#include "support/prefetch.h"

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
  };

  Receivers(const Ownership& ownership, std::size_t npus, std::uint32_t mtu)
      : ownership_(ownership), mtu_(mtu), peers_(npus) {}

  /// Handles a data packet. Unless the message is already complete, calls `accept` with its
  /// Reception, to add or discard the packet.
  template <class Accept>
  Receipt on_data(const Packet& packet, Accept accept) {
    Peer& peer = peers_[ownership_.slot_of(packet.destination)][NpuId{packet.source}];
    const auto place = static_cast<std::int32_t>(packet.message - peer.first_open);
    if (place >= std::ssize(peer.open)) peer.open.resize(place + 1);
    // A packet of a complete message is a retransmission, as after the loss of the final ACK.
    if (place < 0 || peer.open[place].is_complete()) return {};

    Reception& reception = peer.open[place];
    accept(reception);
    if (!reception.is_complete()) return {reception.arrivals.expected(), {}};
    const Receipt receipt{reception.packets, Bytes{reception.packets - 1} * mtu_ + reception.last_bytes};
    auto* const still_open = std::ranges::find_if_not(peer.open, &Reception::is_complete);
    peer.first_open += static_cast<std::uint32_t>(still_open - peer.open.begin());
    peer.open.erase(peer.open.begin(), still_open);
    return receipt;
  }

  /// The same for a receiver that accepts packets in any order.
  Receipt on_data(const Packet& packet) {
    return on_data(packet, [&](Reception& reception) { reception.add(packet); });
  }

  void prefetch(const Packet& packet) const {
    // The table's own prefetch often misses the entry. Nothing waits for this search.
    const auto& peers = peers_[ownership_.slot_of(packet.destination)];
    if (const auto peer = peers.find(NpuId{packet.source}); peer != peers.end()) prefetch_object(*peer);
  }
  void transfer(StateArchive& archive, NpuId npu) { archive.map("peers", peers_[ownership_.slot_of(npu)]); }

 private:
  /// The messages from one source. Those before `first_open` are complete.
  struct Peer {
    std::uint32_t first_open = 0;
    absl::InlinedVector<Reception, 1> open;

    void transfer(StateArchive& archive) { archive.field("first_open", first_open).field("open", open); }
  };

  const Ownership& ownership_;
  std::uint32_t mtu_;
  /// Indexed by local NPU, then keyed by source.
  std::vector<absl::flat_hash_map<NpuId, Peer>> peers_;
};

}  // namespace orrery
