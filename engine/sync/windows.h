#pragma once

#include <chrono>
#include <cstdint>
#include <exception>
#include <functional>
#include <vector>

#include "engine/event_loop.h"
#include "engine/sync/barriers.h"
#include "engine/sync/bulletin.h"
#include "engine/sync/census.h"
#include "engine/sync/promises.h"
#include "engine/sync/ranks.h"
#include "engine/sync/strides.h"
#include "engine/sync/window_exchange.h"

namespace orrery {

/// One rank's figures.
struct EngineStatistics {
  std::uint64_t events = 0;
  std::uint64_t events_sent = 0;
  /// The exchanges that a rank has waited for after a window, at most. The same on all ranks.
  std::uint64_t windows = 0;
  /// The events on the longest path through those, which bound the speed-up. The same on all ranks.
  std::uint64_t critical_events = 0;
  /// Wall time within windows, and between them.
  std::int64_t working_ns = 0;
  std::int64_t waiting_ns = 0;
  /// The messages of those exchanges that had to follow each other, at most. The same on all ranks.
  std::uint64_t rounds = 0;
};

/// Keeps the ranks in step by conservative time windows, as in Nicol's "The cost of conservative
/// synchronization in parallel discrete event simulations" (JACM, 1993).
///
/// No event arrives in the past. Once in each window the ranks exchange their events and vote: each gives a
/// few numbers, and all learn the greatest of each. So they agree on the horizon H, the time of the earliest
/// pending event anywhere. Whatever a rank does from then on happens at H or later, and reaches another rank
/// no sooner than the lookahead L after that. They also learn the earliest of their promises, P. So every
/// rank may run all its events strictly before the later of H + L and P without hearing from the others.
/// Since H is an event's time, idle time is skipped in one step. An event for another rank that is due sooner
/// would break this, and is a fatal error.
///
/// Where ranks lose more by waiting for the busiest than a vote costs, they *overlap*: they vote L / 2 before
/// the end of the window, and run the rest while the vote travels. Windows are then half as long, but a rank
/// may lag a whole one behind without holding the others up.
///
/// Where votes keep finding the next window right after the last, and each rank knows its few neighbours,
/// they *stride*: they run many windows of length L between two votes, and swap events only with those
/// neighbours. A rank then waits for another only as far as that one's events can have spread.
///
/// No rank passes a barrier's release. A release takes no time, so the lookahead does not cover it.
/// `Barriers` says what must wait, and the release runs between two windows, after every event up to its
/// time.
///
/// A stop is a clean cut. It leaves every event before the stop time handled and every later one pending, so
/// the state does not depend on the partition and a checkpoint resumes on any number of ranks. When one rank
/// asks to stop soon, the time becomes the picosecond after the latest event that any rank has run.
///
/// All ranks leave together. An error in a handler is held until the next vote, which tells the others, so no
/// rank is left waiting in MPI for one that has thrown.
class Windows {
 public:
  Windows(const Ranks& ranks, EventLoop& loop, Barriers& barriers);

  /// These do what `Engine`'s functions of the same names promise.
  bool run(Duration lookahead, const std::function<void()>& pulse);
  void set_promises(Promises& promises) { promises_ = &promises; }
  void set_circle(std::vector<int> circle) { exchange_.set_circle(std::move(circle)); }
  void set_neighbours(std::vector<int> neighbours) { exchange_.set_neighbours(std::move(neighbours)); }
  void keep_in_step();
  Bulletin& findings() { return findings_; }
  void arrive(std::uint32_t barrier);
  void stop_at(Instant time) { stop_time_ = time; }
  void stop_soon() { wants_stop_ = true; }
  [[nodiscard]] bool has_stopped() const { return has_stopped_; }
  [[nodiscard]] Instant stop_time() const { return stop_time_; }
  [[nodiscard]] EngineStatistics statistics() const {
    return {loop_.counts().handled, exchange_.events_sent(), windows_, critical_events_,
            working_.count(),       waiting_.count(),        rounds_};
  }

  [[nodiscard]] Duration lookahead() const { return lookahead_; }
  /// Room for an event that goes to `target`, on `rank`, with the next vote.
  Event& add_remote(EntityId target, int rank, Instant time);
  void resume_from(Instant time) { reached_ = time; }

 private:
  /// What the ranks of a circle have agreed on in a vote.
  struct Verdict {
    Instant next_event;
    Instant next_release;
    Instant promise;
    /// No shared barrier releases sooner. Only a vote that may be followed by a stride finds this.
    Instant release_bound;
    Instant alarm;
    bool has_failed;
    bool wants_census;
    /// A rank needs a vote in which all stand still.
    bool wants_pause;

    [[nodiscard]] Instant horizon() const { return std::min(next_event, next_release); }
  };

  [[nodiscard]] bool is_apart() const { return exchange_.circle_size() < ranks_.size(); }
  /// Whether a vote may never tell a rank of another's fault, or only after the whole run.
  [[nodiscard]] bool needs_alarm() const { return is_apart() || (promises_ != nullptr && ranks_.size() > 1); }
  bool run_circle();
  void cast_vote(bool is_overlapped);
  [[nodiscard]] Instant promise();
  Verdict count_vote();
  void take_events(std::span<const Event> events);
  /// Runs a window, and casts the next vote on the way.
  void run_window(const Verdict& verdict);
  [[nodiscard]] Instant latest_end(Instant horizon) const;
  /// Runs all but the last window of a stride, whose first ends at `end`. Returns the end of the last.
  Instant stride(Instant end, Instant latest);
  void swap_with_neighbours();
  /// Adds the events since the last call to the critical path, and returns its length.
  std::uint64_t extend_path();
  void open_window(Instant end);
  [[nodiscard]] bool gains_by_overlap() const;
  void run_until(Instant end);
  bool is_interrupted();
  void release_barriers(Instant time, bool shared);
  template <class Work>
  void hold_fault_of(Work work);

  Ranks ranks_;
  EventLoop& loop_;
  Barriers& barriers_;
  WindowExchange exchange_;
  /// Tells the other ranks the time of a fault. They go on only that far, in case they have an earlier one.
  Bulletin alarm_;
  Bulletin findings_;
  Census census_;
  Strides strides_;
  Promises* promises_ = nullptr;
  const std::function<void()>* pulse_ = nullptr;
  std::exception_ptr fault_;
  Duration lookahead_;
  /// The latest end of any window. No event for another rank may be due before it.
  Instant promised_;
  /// Where the running events stop, and up to where this rank has handled all events.
  Instant limit_;
  Instant reached_;
  Instant stop_time_ = Instant::never();
  /// The time of a fault on another rank.
  Instant alarm_time_ = Instant::never();
  bool wants_stop_ = false;
  bool has_stopped_ = false;
  bool keeps_in_step_ = false;
  bool is_striding_ = false;
  /// Of the vote under way, or else of the next.
  bool is_overlapped_ = false;
  bool votes_on_barriers_ = false;
  std::vector<std::int64_t> ballot_;
  /// A moving average of the events by which a window's busiest rank is ahead of its idlest.
  double unevenness_ = 0;
  std::uint64_t events_voted_ = 0;
  std::uint64_t next_pulse_ = 0;
  std::uint64_t windows_ = 0;
  std::uint64_t rounds_ = 0;
  std::uint64_t critical_events_ = 0;
  /// The events that `critical_events_` has counted of this rank's.
  std::uint64_t events_on_path_ = 0;
  std::chrono::nanoseconds working_{};
  std::chrono::nanoseconds waiting_{};
};

}  // namespace orrery
