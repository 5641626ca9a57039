#pragma once

#include <absl/container/flat_hash_map.h>
#include <absl/container/inlined_vector.h>

#include <algorithm>
#include <vector>

#include "engine/ownership.h"
#include "network/packet/packet.h"
#include "support/prefetch.h"

namespace orrery {

/// The state of each message that this rank's NPUs are receiving. It relies on a sender numbering its
/// messages to each receiver from 0, and so needs no memory for those that are complete. `State` has
/// `is_complete`.
template <class State>
class OpenMessages {
 public:
  OpenMessages(const Ownership& ownership, std::size_t npus) : ownership_(ownership), peers_(npus) {}

  /// The state of the packet's message, which is new for its first packet. Null if the message is complete.
  State* find(const Packet& packet) {
    Peer& peer = peer_of(packet);
    const auto place = static_cast<std::int32_t>(packet.message - peer.first_open);
    if (place >= std::ssize(peer.open)) peer.open.resize(place + 1);
    return place < 0 || peer.open[place].is_complete() ? nullptr : &peer.open[place];
  }

  /// Call this when the packet has completed its message. It invalidates what `find` has returned.
  void retire(const Packet& packet) {
    Peer& peer = peer_of(packet);
    auto* const still_open = std::ranges::find_if_not(peer.open, &State::is_complete);
    peer.first_open += static_cast<std::uint32_t>(still_open - peer.open.begin());
    peer.open.erase(peer.open.begin(), still_open);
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
    absl::InlinedVector<State, 1> open;

    void transfer(StateArchive& archive) { archive.field("first_open", first_open).field("open", open); }
  };

  Peer& peer_of(const Packet& packet) {
    return peers_[ownership_.slot_of(packet.destination)][NpuId{packet.source}];
  }

  const Ownership& ownership_;
  /// Indexed by local NPU, then keyed by source.
  std::vector<absl::flat_hash_map<NpuId, Peer>> peers_;
};

}  // namespace orrery
