#pragma once

#include <cstdint>

#include "system/collective.h"

// Keeps the messages of different uses apart. From the top bit down, a tag holds: any size (1 bit),
// rendezvous go-ahead (1), use (2), background (1), communicator (23), and 36 bits that belong to the use.
namespace orrery::tags {

enum class Use : std::uint8_t { point_to_point, collective, custom, flow };

inline constexpr Tag go_ahead_bit = Tag{1} << 62;

constexpr Tag prefix(Use use, std::uint32_t communicator) {
  return (Tag{static_cast<std::uint8_t>(use)} << 60) | (Tag{communicator} << 36);
}

/// A flow of a job's phase. `number` tells it from others between the same two NPUs, and so picks its path.
constexpr Tag flow(std::uint64_t number) {
  return any_size_bit | prefix(Use::flow, 0) | (number & (background_bit - 1));
}

/// Of a stream's first phase; each later phase adds 1.
constexpr Tag stream(std::uint32_t communicator, std::uint32_t number, CollectiveKind kind) {
  constexpr std::uint32_t number_mask = (1U << 26) - 1;
  return any_size_bit | prefix(Use::collective, communicator) | (Tag{number & number_mask} << 10) |
         (Tag{static_cast<std::uint8_t>(kind)} << 6);
}

/// `number` is the collective's on its communicator; it only has to differ between those that overlap.
constexpr Tag custom(std::uint32_t communicator, std::uint32_t number, std::uint32_t channel) {
  constexpr std::uint32_t number_mask = (1U << 14) - 1;
  return any_size_bit | prefix(Use::custom, communicator) | (Tag{number & number_mask} << 22) | channel;
}

constexpr std::uint32_t phase_of(Tag stream_tag) { return stream_tag & 63; }

}  // namespace orrery::tags
