#pragma once

#include <cstdint>

#include "system/collective.h"

// The layout of a message's 64-bit tag, which keeps unrelated messages from matching. From the top:
// matches any size (1 bit), rendezvous clear-to-send (1), Use (2), background (1), communicator
// (23), and 36 bits whose meaning depends on the Use.
namespace orrery::tags {

enum class Use : std::uint8_t { point_to_point, collective, custom, flow };

inline constexpr Tag clear_to_send_bit = Tag{1} << 62;

constexpr Tag prefix(Use use, std::uint32_t communicator) {
  return (Tag{static_cast<std::uint8_t>(use)} << 60) | (Tag{communicator} << 36);
}

/// The tag of a flow. `number` distinguishes it from other flows between the same two NPUs, and so
/// also selects its path among equal-cost ones.
constexpr Tag flow(std::uint64_t number) {
  return any_size_bit | prefix(Use::flow, 0) | (number & (background_bit - 1));
}

/// The tag of a stream's first phase. Each later phase adds 1.
constexpr Tag stream(std::uint32_t communicator, std::uint32_t number, CollectiveKind kind) {
  constexpr std::uint32_t number_mask = (1U << 26) - 1;
  return any_size_bit | prefix(Use::collective, communicator) | (Tag{number & number_mask} << 10) |
         (Tag{static_cast<std::uint8_t>(kind)} << 6);
}

/// The tag of a custom algorithm's message. `number` counts the collectives on the communicator. It
/// may wrap, since it only has to differ between collectives that run at the same time.
constexpr Tag custom(std::uint32_t communicator, std::uint32_t number, std::uint32_t channel) {
  constexpr std::uint32_t number_mask = (1U << 14) - 1;
  return any_size_bit | prefix(Use::custom, communicator) | (Tag{number & number_mask} << 22) | channel;
}

constexpr std::uint32_t phase_of(Tag stream_tag) { return stream_tag & 63; }

}  // namespace orrery::tags
