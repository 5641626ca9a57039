#pragma once

#include <chrono>
#include <cstdint>
#include <functional>
#include <vector>

#include "engine/event_loop.h"
#include "engine/sync/barriers.h"
#include "engine/sync/census.h"
#include "engine/sync/ranks.h"
#include "engine/sync/window_exchange.h"

namespace orrery {

/// One rank's figures.
struct EngineStatistics {
  std::uint64_t events = 0;
  std::uint64_t events_sent = 0;
  std::uint64_t windows = 0;
  /// The sum over windows of the busiest rank's events, which bounds the speed-up. The same on all ranks.
  std::uint64_t critical_events = 0;
  /// Wall time within windows, and between them.
  std::int64_t working_ns = 0;
  std::int64_t waiting_ns = 0;
};

/// Keeps the ranks in step by conservative time windows, as in Nicol's "The cost of conservative
/// synchronization in parallel discrete event simulations" (JACM, 1993).
///
/// No event arrives in the past. Between windows the ranks exchange their events and vote: each gives a few
/// numbers, and all learn the greatest of each. So they agree on the horizon H, the time of the earliest
/// pending event anywhere. Whatever a rank does from then on happens at H or later, and reaches another rank
/// no sooner than the lookahead L after that. So every rank may run all its events strictly before H + L
/// without hearing from the others. Since H is an event's time, idle time is skipped in one step. An event
/// for another rank with a delay under L would break this, and is a fatal error.
///
/// No rank passes a barrier's release. A release takes no time, so the lookahead does not cover it. A rank
/// whose members have all arrived ends its window early, at the time that `Barriers` says is safe, and the
/// release runs between two windows, after every event up to its time.
///
/// A stop is a clean cut. It leaves every event before the stop time handled and every later one pending, so
/// the state does not depend on the partition and a checkpoint resumes on any number of ranks. When one rank
/// asks to stop soon, the time becomes the picosecond after the latest event that any rank has run.
///
/// All ranks leave together. An error in a handler is held until the next vote, which tells the others, so no
/// rank is left waiting in MPI for one that has thrown.
class Windows {
 public:
  Windows(const Ranks& ranks, EventLoop& loop) : ranks_(ranks), loop_(loop), exchange_(ranks) {}

  /// These do what `Engine`'s functions of the same names promise.
  bool run(Duration lookahead, const std::function<void()>& pulse);
  std::uint32_t add_barrier(std::uint32_t own_members, BarrierListener& listener) {
    return barriers_.add(ranks_, own_members, listener);
  }
  void arrive(std::uint32_t barrier);
  void stop_at(Instant time) { stop_time_ = time; }
  void stop_soon() { wants_stop_ = true; }
  [[nodiscard]] bool has_stopped() const { return has_stopped_; }
  [[nodiscard]] Instant stop_time() const { return stop_time_; }
  [[nodiscard]] EngineStatistics statistics() const {
    return {loop_.counts().handled, exchange_.events_sent(), windows_,
            critical_events_,       working_.count(),        waiting_.count()};
  }

  [[nodiscard]] Duration lookahead() const { return lookahead_; }
  /// Room for an event that goes to `target`, on `rank`, at the end of the window.
  Event& add_remote(EntityId target, int rank, Instant time);
  void resume_from(Instant time) { reached_ = time; }

 private:
  /// What all ranks have agreed on between two windows.
  struct Verdict {
    Instant next_event;
    Instant next_release;
    bool has_failed;
    bool wants_census;
  };

  Verdict vote(bool has_failed);
  void run_window(Instant horizon, const std::function<void()>& pulse);
  void release_barriers(Instant time, bool shared);

  Ranks ranks_;
  EventLoop& loop_;
  WindowExchange exchange_;
  Barriers barriers_;
  Census census_;
  Duration lookahead_;
  /// Where the running window ends, and up to where this rank has handled all events.
  Instant limit_;
  Instant reached_;
  Instant stop_time_ = Instant::never();
  bool wants_stop_ = false;
  bool has_stopped_ = false;
  std::vector<std::int64_t> ballot_;
  std::uint64_t events_voted_ = 0;
  std::uint64_t next_pulse_ = 0;
  std::uint64_t windows_ = 0;
  std::uint64_t critical_events_ = 0;
  std::chrono::nanoseconds working_{};
  std::chrono::nanoseconds waiting_{};
};

}  // namespace orrery
