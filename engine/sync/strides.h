#pragma once

#include <algorithm>
#include <cstdint>

namespace orrery {

/// Decides how many windows a *stride* has, in which ranks hear only from their neighbours. A stride cannot
/// skip idle time or use a promise, so it grows only while votes have been doing neither, and never wastes
/// more windows than were needed before it.
class Strides {
 public:
  /// After each vote, on all ranks of a circle alike.
  void note_vote(bool has_gained_time) { adjoining_windows_ = has_gained_time ? 0 : adjoining_windows_ + 1; }
  void note_window() { ++adjoining_windows_; }

  /// The windows before the next vote's own.
  [[nodiscard]] std::uint64_t length() const { return std::min(adjoining_windows_ / 4, longest); }

 private:
  /// A fault or a stop is noticed only in a vote.
  static constexpr std::uint64_t longest = 63;

  std::uint64_t adjoining_windows_ = 0;
};

}  // namespace orrery
