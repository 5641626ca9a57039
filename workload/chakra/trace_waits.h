#pragma once

#include <cstdint>
#include <span>

#include "workload/chakra/trace_runner.h"

namespace orrery {

/// Explains, for the stall report, what holds up one NPU's trace. It is a view of a TraceRunner at rest.
struct TraceWaits {
  const Sys& sys;
  const TraceSetting& setting;
  const TraceGraph& graph;
  std::span<const Membership> memberships;
  std::span<const std::uint32_t> states;

  /// These do what `Program`'s functions of the same names promise.
  [[nodiscard]] Wait first_wait() const;
  [[nodiscard]] Holdup holdup_of(const Wait& other) const;

 private:
  static constexpr std::uint32_t running = TraceRunner::running;
  static constexpr std::uint32_t done = TraceRunner::done;

  [[nodiscard]] Wait wait_of(std::uint32_t place) const;
  /// The running node that keeps `place` from starting, as an ancestor or by holding a slot that is needed.
  [[nodiscard]] std::uint32_t blocker_of(std::uint32_t place) const;
};

}  // namespace orrery
