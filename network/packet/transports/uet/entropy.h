#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "engine/state_archive.h"
#include "network/packet/packet_config.h"
#include "support/fifo.h"
#include "support/on_demand.h"

namespace orrery::uet {

/// Chooses the entropy value (EV) of each packet of a connection. Switches hash it to a path.
///
/// - *Oblivious* walks through all values, in a new order each round.
/// - *Bitmap* takes the same walk, but skips the values that have met congestion.
/// - *REPS* (recycled entropy packet spraying) reuses the latest 8 that came back unmarked, and
///   otherwise draws one. A timeout freezes it to those that it has, which avoids a failed link.
/// - *Mixed* reuses any that came back unmarked, and otherwise goes by the bitmap.
class EntropyPicker {
 public:
  enum class Feedback : std::uint8_t { good, marked, trimmed, timeout };

  /// `salt` makes its draws differ from those of other connections.
  void start(std::uint64_t salt) {
    *this = {};
    draws_ = salt;
  }

  std::uint16_t next(const PacketConfig& packets);
  /// A timeout has no value of its own. It freezes REPS for `freeze`.
  void learn(const PacketConfig& packets, std::uint16_t value, Feedback feedback, Instant now,
             Duration freeze);

  void transfer(StateArchive& archive);

 private:
  static constexpr std::uint8_t ring_size = 8;

  /// What only the bitmap and mixed need.
  struct Tables {
    /// By value; empty until there is one.
    std::vector<std::uint8_t> penalties;
    Fifo<std::uint16_t> good;
  };

  std::uint16_t draw(std::uint32_t values);
  std::uint16_t walk(std::uint32_t values);
  std::uint16_t walk_past_penalties(std::uint32_t values);
  std::uint16_t recycle(std::uint32_t values);
  void learn_by_reps(std::uint16_t value, Feedback feedback, Instant now, Duration freeze);

  std::uint64_t draws_ = 0;
  std::uint16_t step_ = 0;
  std::uint16_t mask_ = 0;

  /// REPS writes at `head_`. The `fresh_` slots before that have not been reused.
  std::uint8_t head_ = 0;
  std::uint8_t fresh_ = 0;
  std::uint8_t filled_ = 0;
  std::uint8_t draws_left_ = 0;
  std::array<std::uint16_t, ring_size> ring_{};
  Instant frozen_until_ = Instant::never();
  OnDemand<Tables> tables_;
};

}  // namespace orrery::uet
