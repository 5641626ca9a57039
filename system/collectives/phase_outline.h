#pragma once

#include <cstdint>
#include <vector>

namespace orrery {

/// What a phase asks of one member, for the estimate of a run's cost. Where members have different roles, as
/// in a tree, the counts are means over all of them.
struct PhaseOutline {
  /// `count` messages like one of `bytes` between this member and the member `peer`.
  struct Messages {
    std::uint32_t peer = 0;
    double bytes = 0;
    double count = 1;
  };

  std::vector<Messages> messages = {};
  /// The calls of `Phase::prepare`.
  double tokens = 0;
  /// The messages that it has under way at once.
  double at_once = 1;
  /// How many messages the phase's longest chain has, for each that the member sends.
  double depth = 1;
  /// It hands its data to the switches instead of sending messages.
  bool is_in_network = false;
  /// Those of `tokens` that take no event if the phase may run ahead.
  double tokens_run_ahead = 0;

  /// Appends `more`, or adds its count to the last entry if that is otherwise equal.
  void add(const Messages& more) {
    if (messages.empty() || messages.back().peer != more.peer || messages.back().bytes != more.bytes)
      return messages.push_back(more);
    messages.back().count += more.count;
  }
};

}  // namespace orrery
