#pragma once

#include <algorithm>
#include <cstdint>

#include "engine/state_archive.h"
#include "network/network_api.h"

namespace orrery {

/// A data packet or an acknowledgement (ACK). It is packed to fit an event's payload, and the
/// message's tag travels as the event's tag.
struct Packet {
  enum Flag : std::uint8_t {
    is_ack = 1,
    is_nack = 2,
    is_marked = 4,
    is_last = 8,
    wants_ack = 16,
    has_telemetry = 32,
    /// Set only if switches trim: the packet has lost its payload, and `is_last` then says whether that
    /// happened at the last switch.
    is_trimmed = 64,
    is_repeat = 128
  };

  static constexpr std::uint16_t no_port = UINT16_MAX;
  static constexpr std::uint32_t max_connections = 1U << 20;
  static constexpr std::uint32_t max_entropies = 1U << 12;

  std::uint32_t source : 24;
  /// The TTL; 0 for no limit.
  std::uint32_t hops_left : 8;
  std::uint32_t destination : 24;
  std::uint32_t flags : 8;
  /// The transport's number for the message. The built-in ones count those from one sender to one receiver.
  std::uint32_t message;
  /// The packet sequence number (PSN) within the message. In an ACK, the cumulative
  /// acknowledgement: the first packet that has not arrived.
  std::uint32_t index;
  /// The slot of the message's connection at the sender.
  std::uint32_t connection : 20;
  /// Or, under Ultra Ethernet, the entropy value.
  std::uint32_t flowlet : 12;
  /// The payload size. In an ACK, a selective acknowledgement: how many packets beyond `index` the
  /// packet being answered lies, or 0.
  std::uint16_t bytes;
  /// The ingress port at the current node; `no_port` at the node that created the packet.
  std::uint16_t port;
  /// Congestion feedback that the ACK echoes: TIMELY's time stamp, PINT's encoded utilisation, or
  /// the slot of HPCC's records in Telemetry. A datagram has no ACK, and carries its message's
  /// arrival callback here instead.
  std::uint32_t feedback;

  [[nodiscard]] bool has(Flag flag) const { return (flags & flag) != 0; }
  /// The ACK says that the whole message has arrived.
  [[nodiscard]] bool is_last_ack() const { return has(is_ack) && has(is_last); }

  void trim(bool is_at_last_switch) {
    bytes = 0;
    flags = (flags & ~is_last) | is_trimmed | (is_at_last_switch ? is_last : 0);
  }

  void transfer(StateArchive& archive) {
    source = archive.pass("source", source);
    hops_left = archive.pass("hops_left", hops_left);
    destination = archive.pass("destination", destination);
    flags = archive.pass("flags", flags);
    message = archive.pass("message", message);
    index = archive.pass("index", index);
    connection = archive.pass("connection", connection);
    flowlet = archive.pass("flowlet", flowlet);
    bytes = archive.pass("bytes", bytes);
    port = archive.pass("port", port);
    feedback = archive.pass("feedback", feedback);
  }
};

/// A packet with its message's tag, and the link to the next frame in a port's queue.
struct Frame {
  Packet packet;
  std::uint32_t next;
  Tag tag;
};

enum class LossCause : std::uint8_t { link_error, full_buffer, hop_limit, link_down };

/// Builds the ACK for `packet`, which echoes the packet's ECN mark and feedback.
inline Packet ack_for(const Packet& packet, std::uint32_t expected, std::uint8_t hop_limit) {
  Packet ack = packet;
  ack.source = packet.destination;
  ack.destination = packet.source;
  ack.hops_left = hop_limit;
  ack.flags = Packet::is_ack | (packet.flags & (Packet::is_marked | Packet::has_telemetry));
  ack.index = expected;
  ack.bytes = static_cast<std::uint16_t>(
      packet.index > expected && packet.index - expected <= UINT16_MAX ? packet.index - expected : 0);
  ack.port = Packet::no_port;
  return ack;
}

/// The header of packet `index` of a message, as it leaves the source.
inline Packet header_for(const Message& message, std::uint32_t number, std::uint32_t index,
                         std::uint8_t hop_limit) {
  Packet packet{};
  packet.source = message.source;
  packet.destination = message.destination;
  packet.hops_left = hop_limit;
  packet.message = number;
  packet.index = index;
  packet.port = Packet::no_port;
  return packet;
}

inline std::uint16_t payload_of(const Message& message, std::uint32_t index, std::uint32_t mtu) {
  return static_cast<std::uint16_t>(std::min<Bytes>(mtu, message.bytes - Bytes{index} * mtu));
}

}  // namespace orrery
