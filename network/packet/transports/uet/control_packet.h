#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>

#include "network/packet/packet.h"

namespace orrery::uet {

/// A sender keeps its packet sequence numbers (PSNs) within this range of the first that is not acknowledged.
inline constexpr std::uint32_t psn_range = (1U << 20) - 1;

/// What a packet of the control class says, unless it is trimmed data.
///
/// That must fit an event. So it fills the Packet's `index`, `bytes` and `feedback`, and the SACK map takes
/// the place of the message's tag, of which only `background_bit` is kept.
struct Control {
  /// An RTS (request to send) goes from the sender to the receiver, and the others the other way.
  enum class Kind : std::uint8_t { ack, nack, credit, rts };

  Kind kind = Kind::ack;
  /// In an ACK, the next PSN expected; in a NACK, the trimmed PSN; otherwise a count of credit.
  std::uint32_t count = 0;
  /// A NACK: the last switch did the trimming.
  bool is_from_last_switch = false;

  // The rest is for ACKs.

  /// Of the packet that it answers. If that is more than `psn_range` below `count`, this is only as far.
  std::int64_t psn = 0;
  /// The packets held beyond `count`, and whether the message's last one, which may be short, has come.
  std::uint32_t held = 0;
  bool has_last_packet = false;
  /// Bit i says that the packet `map_base() + i` is held.
  std::uint64_t map = 0;
  bool map_starts_at_psn = false;

  [[nodiscard]] std::int64_t map_base() const {
    return map_starts_at_psn ? psn : std::max(psn - 63, std::int64_t{count} + 1);
  }

  /// `header` has the ends, the connection, the entropy value and the echoed flags. `tag` is the message's.
  [[nodiscard]] Frame packed(Packet header, Tag tag) const {
    const Fields fields{static_cast<std::uint64_t>(kind),
                        is_from_last_switch ? 1U : 0U,
                        has_last_packet ? 1U : 0U,
                        map_starts_at_psn ? 1U : 0U,
                        (map & background_bit) != 0 ? 1U : 0U,
                        held,
                        kind == Kind::ack ? std::max(psn - count, -std::int64_t{psn_range}) : 0,
                        0};
    const auto bits = std::bit_cast<std::uint64_t>(fields);
    header.flags |= Packet::is_ack;
    header.index = count;
    header.bytes = static_cast<std::uint16_t>(bits);
    header.feedback = static_cast<std::uint32_t>(bits >> 16);
    return {header, 0, (map & ~background_bit) | (tag & background_bit)};
  }

  static Control of(const Packet& packet, Tag tag) {
    const auto fields = std::bit_cast<Fields>(packet.bytes | (std::uint64_t{packet.feedback} << 16));
    return {static_cast<Kind>(fields.kind),
            packet.index,
            fields.is_from_last_switch != 0,
            packet.index + std::int64_t{fields.psn_offset},
            static_cast<std::uint32_t>(fields.held),
            fields.has_last_packet != 0,
            (tag & ~background_bit) | (fields.displaced_map_bit != 0 ? background_bit : 0),
            fields.map_starts_at_psn != 0};
  }

 private:
  struct Fields {
    std::uint64_t kind : 2;
    std::uint64_t is_from_last_switch : 1;
    std::uint64_t has_last_packet : 1;
    std::uint64_t map_starts_at_psn : 1;
    std::uint64_t displaced_map_bit : 1;
    std::uint64_t held : 20;
    std::int64_t psn_offset : 22;
    std::uint64_t unused : 16;
  };
};

}  // namespace orrery::uet
