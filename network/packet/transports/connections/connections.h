#pragma once

#include <absl/container/flat_hash_map.h>

#include <functional>
#include <span>
#include <vector>

#include "engine/ownership.h"
#include "network/packet/transports/connections/connection.h"

namespace orrery {

/// Throws an Error if a packet could not name one more slot.
void check_room_for_connection(NpuId npu, std::size_t slots_in_use);

/// The connection tables of this rank's NPUs. Each message occupies a slot at its source. Packets
/// and ACKs carry the slot's number, so an ACK finds its connection without a search.
class Connections {
 public:
  using MakeControl = std::function<std::unique_ptr<CongestionControl>()>;

  Connections(const Ownership& ownership, std::size_t npus, MakeControl make_control)
      : ownership_(ownership), make_control_(std::move(make_control)), sources_(npus) {}

  /// The NPU's connections by slot, including those that have ended. `open` invalidates the span.
  std::span<Connection> of(NpuId npu) { return sources_[ownership_.slot_of(npu)].connections; }
  [[nodiscard]] std::span<const Connection> of(NpuId npu) const {
    return sources_[ownership_.slot_of(npu)].connections;
  }

  /// Opens a connection for a message, and returns its slot.
  std::uint32_t open(const Message& message, Callback on_arrival, std::uint32_t packets, Instant now);
  /// Ends a connection. One that is still in its port's send queue keeps its slot until it is
  /// dequeued and closed again.
  void close(NpuId npu, std::uint32_t slot);

  /// Returns null if that message has ended, even if another has since reused the slot. Late ACKs
  /// and timers are ignored that way.
  Connection* find(NpuId npu, std::uint32_t slot, NpuId destination, std::uint32_t number) {
    Connection& connection = of(npu)[slot];
    const bool is_current =
        !connection.is_over && connection.number == number && connection.message.destination == destination;
    return is_current ? &connection : nullptr;
  }

  void for_each_open(const std::function<void(const Connection&)>& visit) const;
  void transfer(StateArchive& archive, NpuId npu);

 private:
  struct Source {
    std::vector<Connection> connections;
    std::uint32_t first_free = no_slot;
    absl::flat_hash_map<NpuId, std::uint32_t> messages_to;
  };

  const Ownership& ownership_;
  MakeControl make_control_;
  std::vector<Source> sources_;
};

}  // namespace orrery
