#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <tuple>
#include <type_traits>

#include "engine/time.h"

namespace orrery {

/// Identifies an entity, which is an NPU or a switch: a logical process, in the terms of parallel
/// discrete-event simulation. An entity lives on one MPI rank and affects others only through
/// events.
using EntityId = std::uint32_t;

/// Marks, in an event's tag, background traffic such as mice flows. Background events alone do not
/// keep a run going.
inline constexpr std::uint64_t background_bit = std::uint64_t{1} << 59;

/// Selects the handler of an event. The meaning of `code` is up to that handler.
struct EventKind {
  std::uint8_t handler = 0;
  std::uint8_t code = 0;
};

/// Something that happens to one entity at one time. It is one cache line of plain data, with no
/// pointers, so it crosses between MPI ranks in a single copy and can go into a checkpoint.
struct alignas(64) Event {
  static constexpr std::uint32_t greatest_age = UINT32_MAX;
  static constexpr int kind_bits = 17;
  static constexpr std::uint64_t outward_bit = std::uint64_t{1} << 16;

  Instant time;
  /// Breaks ties ahead of `source`, so that NPUs in symmetric positions order their simultaneous
  /// events alike, whatever their neighbours' ids.
  std::uint64_t tag;
  /// A serial number in the high bits and the EventKind and `outward_bit` in the low `kind_bits`. The serial
  /// counts all events posted on the creating rank, so its value depends on the partition. But it is only
  /// compared between events of one source, which it puts in the order of posting under any
  /// partition.
  std::uint64_t serial_and_kind;
  /// Picoseconds from its creation to `time`, capped at `greatest_age`.
  std::uint32_t age;
  EntityId source;
  std::array<std::byte, 28> data;
  EntityId target;

  void stamp(std::uint64_t serial, EventKind kind) {
    serial_and_kind = (serial << kind_bits) | (std::uint64_t{kind.handler} << 8) | kind.code;
  }
  [[nodiscard]] std::uint8_t handler() const { return static_cast<std::uint8_t>(serial_and_kind >> 8); }
  [[nodiscard]] std::uint8_t code() const { return static_cast<std::uint8_t>(serial_and_kind); }

  /// See Engine::follow_outward_events.
  [[nodiscard]] bool is_outward() const { return (serial_and_kind & outward_bit) != 0; }

  template <class Payload>
  [[nodiscard]] Payload payload() const {
    static_assert(std::is_trivially_copyable_v<Payload> && sizeof(Payload) <= sizeof(data));
    Payload result;
    std::memcpy(static_cast<void*>(&result), data.data(), sizeof(Payload));
    return result;
  }

  template <class Payload>
  void set_payload(const Payload& value) {
    static_assert(std::is_trivially_copyable_v<Payload> && sizeof(Payload) <= sizeof(data));
    std::memcpy(data.data(), &value, sizeof(Payload));
  }
};

static_assert(sizeof(Event) == 64);

/// The order in which an entity handles its events: by time; then the event created first (the
/// greater age); then by tag, source, and the order in which that source posted them.
///
/// The order is total, and no part of it depends on which rank owns an entity or on when an MPI
/// message arrived. Entities share no state, so fixing the order at each entity is enough to give
/// identical results on any number of ranks. Events of different entities may run in any order that
/// respects causality.
inline bool precedes(const Event& a, const Event& b) {
  if (a.time != b.time) return a.time < b.time;
  if (a.age != b.age) return a.age > b.age;
  if (a.tag != b.tag) return a.tag < b.tag;
  if (a.source != b.source) return a.source < b.source;
  return a.serial_and_kind < b.serial_and_kind;
}

}  // namespace orrery
