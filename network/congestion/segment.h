#pragma once

#include <cstdint>

#include "engine/state_archive.h"
#include "network/network_api.h"

namespace orrery {

/// The head of a segment: the bytes that a node must receive before it can start cut-through
/// forwarding.
inline constexpr Bytes cut_through_bytes = 4096;

#pragma pack(push, 1)
/// A piece of a message in flight. It is packed to fit an event's payload, and the message's tag
/// travels as the event's tag.
struct Segment {
  static constexpr Bytes max_message_bytes = (Bytes{1} << 53) - 1;
  static constexpr std::uint32_t max_slot = (1U << 27) - 1;

  /// The size of the whole message, not of this segment.
  std::uint64_t bytes : 53;
  std::uint64_t source : 24;
  std::uint64_t destination : 24;
  /// The slot of the message's state at the source; unused if the message has one segment. In a
  /// stripe, the index of this segment within the message.
  std::uint64_t slot : 27;
  std::uint32_t port : 28;
  std::uint32_t is_last : 1;
  /// All other segments of the message are ahead on the same path, so this segment's arrival
  /// completes the message.
  std::uint32_t completes : 1;
  std::uint32_t wants_ack : 1;
  /// See stripes.h.
  std::uint32_t is_striped : 1;
  Callback on_arrival;
  /// The time between the arrival of the segment's head and that of its last byte, at the current
  /// node.
  float tail_ns;

  [[nodiscard]] Message message(Tag tag) const {
    return {static_cast<NpuId>(source), static_cast<NpuId>(destination), tag, bytes};
  }

  void transfer(StateArchive& archive) {
    bytes = archive.pass("bytes", bytes);
    source = archive.pass("source", source);
    destination = archive.pass("destination", destination);
    slot = archive.pass("slot", slot);
    port = archive.pass("port", port);
    is_last = archive.pass("is_last", is_last);
    completes = archive.pass("completes", completes);
    wants_ack = archive.pass("wants_ack", wants_ack);
    is_striped = archive.pass("is_striped", is_striped);
    on_arrival = archive.pass("on_arrival", on_arrival);
    tail_ns = archive.pass("tail_ns", tail_ns);
  }
};
#pragma pack(pop)

/// The first segment of a message, or the only one.
inline Segment segment_of(const Message& message, Callback on_arrival) {
  // Set one by one, the packed fields would each wait for the store before.
  return {message.bytes, message.source, message.destination, 0, 0, 0, 0, 0, 0, on_arrival, 0};
}

}  // namespace orrery
