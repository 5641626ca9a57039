#pragma once

#include <compare>
#include <cstdint>

#include "support/fields.h"

namespace orrery {

[[noreturn]] void throw_time_overflow();

/// A length of simulated time in whole picoseconds. Integers keep sums exact in any order, and an
/// 800 Gb/s link needs steps below a nanosecond. A sum or product past about 106 days throws.
class Duration {
 public:
  static constexpr std::int64_t ps_per_ns = 1000;

  constexpr Duration() = default;

  static constexpr Duration from_ps(std::int64_t ps) { return Duration(ps); }
  static constexpr Duration from_ns(std::int64_t ns) { return Duration(ps_per_ns) * ns; }
  static constexpr Duration forever() { return Duration(INT64_MAX); }

  /// Rounds down to a whole nanosecond, as ASTRA-sim does.
  static Duration floor_ns(double ns) { return Duration(checked_whole(ns, longest_ns) * ps_per_ns); }
  /// Converts nanoseconds, rounding to the nearest picosecond.
  static Duration nearest_ps(double ns) {
    return Duration(checked_whole(ns * ps_per_ns + 0.5, longest_ns * ps_per_ns));
  }

  [[nodiscard]] constexpr std::int64_t ps() const { return ps_; }
  [[nodiscard]] constexpr std::int64_t whole_ns() const { return ps_ / ps_per_ns; }
  [[nodiscard]] constexpr double ns() const { return static_cast<double>(ps_) / ps_per_ns; }

  constexpr Duration operator+(Duration other) const {
    std::int64_t sum = 0;
    if (__builtin_add_overflow(ps_, other.ps_, &sum)) throw_time_overflow();
    return Duration(sum);
  }
  constexpr Duration operator*(std::int64_t factor) const {
    std::int64_t product = 0;
    if (__builtin_mul_overflow(ps_, factor, &product)) throw_time_overflow();
    return Duration(product);
  }
  constexpr Duration operator-(Duration other) const { return Duration(ps_ - other.ps_); }
  constexpr Duration& operator+=(Duration other) { return *this = *this + other; }
  constexpr auto operator<=>(const Duration&) const =
      default;  // NOLINT(modernize-use-nullptr): a false alarm

  void serialize(auto& archive, unsigned /*version*/) { archive_fields(archive, ps_); }

 private:
  static constexpr double longest_ns = 9.2e15;

  constexpr explicit Duration(std::int64_t ps) : ps_(ps) {}

  static std::int64_t checked_whole(double amount, double limit) {
    if (!(amount < limit)) throw_time_overflow();
    return static_cast<std::int64_t>(amount);
  }

  std::int64_t ps_ = 0;
};

/// A point in simulated time, kept apart from Duration so that the two cannot be mixed up. A run
/// starts at `Instant()`.
class Instant {
 public:
  constexpr Instant() = default;

  static constexpr Instant from_ps(std::int64_t ps) { return Instant(Duration::from_ps(ps)); }
  static constexpr Instant never() { return Instant(Duration::forever()); }

  [[nodiscard]] constexpr Duration since_start() const { return since_start_; }
  [[nodiscard]] constexpr std::int64_t ps() const { return since_start_.ps(); }
  [[nodiscard]] constexpr std::int64_t whole_ns() const { return since_start_.whole_ns(); }

  constexpr Instant operator+(Duration delay) const { return Instant(since_start_ + delay); }
  constexpr Duration operator-(Instant earlier) const { return since_start_ - earlier.since_start_; }
  constexpr auto operator<=>(const Instant&) const = default;  // NOLINT(modernize-use-nullptr): a false alarm

  void serialize(auto& archive, unsigned /*version*/) { archive_fields(archive, since_start_); }

 private:
  constexpr explicit Instant(Duration since_start) : since_start_(since_start) {}

  Duration since_start_;
};

/// The next picosecond: a limit that lets the events at `time` run, and none later.
inline Instant just_after(Instant time) {
  return time == Instant::never() ? time : time + Duration::from_ps(1);
}

/// `time + delay`, or `Instant::never()` where that would overflow.
inline Instant capped_sum(Instant time, Duration delay) {
  return delay >= Instant::never() - time ? Instant::never() : time + delay;
}

inline Duration capped_sum(Duration a, Duration b) {
  return b >= Duration::forever() - a ? Duration::forever() : a + b;
}

}  // namespace orrery
