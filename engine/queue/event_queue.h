#pragma once

#include <algorithm>
#include <cstdint>
#include <span>
#include <vector>

#include "engine/event.h"
#include "engine/queue/latecomers.h"
#include "engine/queue/target_sorter.h"
#include "engine/queue/tie_breaker.h"
#include "engine/queue/time_sorter.h"
#include "engine/queue/timing_wheel.h"

namespace orrery {

/// One rank's pending events (the future event list).
///
/// The queue guarantees that each target entity gets its own events in the order of `precedes`. It
/// promises no order between simultaneous events of different targets, and `run_by_target` does not
/// even keep different targets in order of time.
///
/// Events wait unsorted in a timing wheel, and are taken out and sorted a batch at a time. An event
/// that a handler posts into the time span of the running batch is a latecomer: it waits
/// apart, and is merged with the batch. `run_in_order` merges by time alone, which is right only if a
/// latecomer was created after every batch event of its target and time, so that `precedes` would put it
/// last too.
class EventQueue {
  struct Unprepared {
    void operator()(const Event& /*event*/) const {}
  };

 public:
  /// Returns space for an event at `time`. The caller must fill it in before using the queue again.
  [[gnu::always_inline]] Event& add(Instant time) {
    return time > batch_end_ ? wheel_.add(time) : latecomers_.add();
  }

  /// The same, or null if that would take a call.
  [[gnu::always_inline]] Event* add_quickly(Instant time) {
    if (time > batch_end_) return wheel_.add_quickly(time);
    return latecomers_.has_room() ? &latecomers_.add() : nullptr;
  }

  /// These three see only the timing wheel, so they must not be called while a batch is running.
  [[nodiscard]] Instant next_time() const {
    return wheel_.size() == 0 ? Instant::never() : wheel_.front().earliest;
  }
  [[nodiscard]] std::size_t size() const { return wheel_.size(); }
  [[nodiscard]] std::vector<const Event*> events() const { return wheel_.events(); }

  /// Runs one batch in order of time: the next few events before both `end` and `limit`, and any
  /// latecomers among them. `handle` may lower `limit`; events at or after it stay queued. Returns
  /// the number handled.
  ///
  /// The caller chooses `end` so that, before it, any event that `handle` posts is created later
  /// than the queued events it could tie with (see the class comment).
  template <class Handle>
  std::uint64_t run_in_order(Instant end, const Instant& limit, Handle handle) {
    take_next_few(std::min(end, limit));
    const std::uint64_t handled = run_sorted<false>(batch_, limit, handle);
    end_batch();
    return handled;
  }

  /// Runs all events before `end` as one batch, one target after another, and returns the number
  /// handled. This visits the entities' memory in order, and only needs to sort by time within a
  /// target. It is valid only if the targets cannot affect each other before `end`: a handler may
  /// post an event before `end` only to its own target.
  ///
  /// Before each target, `begin_target(coming, count)` is given the rest of the batch, starting with that
  /// target's `count` events, and sets `limit`. `handle` may lower `limit`, and the target's events at or
  /// after it stay queued. `anticipate` is shown some events shortly before `handle`, for
  /// prefetching.
  template <class BeginTarget, class Handle, class Anticipate = Unprepared>
  std::uint64_t run_by_target(Instant end, const Ownership& ownership, const Instant& limit,
                              BeginTarget begin_target, Handle handle, Anticipate anticipate = {}) {
    take_all_before(end);
    sorter_.sort(batch_, ownership);
    std::uint64_t handled = 0;
    std::span<const Event*> coming = batch_;
    for (const std::uint32_t size : sorter_.group_sizes()) {
      begin_target(coming, size);
      if (size > 1) time_sorter_.sort(coming.first(size));
      handled += run_sorted<true>(coming.first(size), limit, handle, anticipate);
      coming = coming.subspan(size);
    }
    end_batch();
    return handled;
  }

 private:
  static constexpr Instant no_batch = Instant::from_ps(-1);

  template <bool has_one_target, class Handle, class Anticipate = Unprepared>
  std::uint64_t run_sorted(std::span<const Event* const> events, const Instant& limit, Handle& handle,
                           Anticipate anticipate = {}) {
    constexpr std::size_t lead = 6;
    std::uint64_t handled = 0;
    for (std::size_t i = 0; i < events.size(); ++i) {
      const Event* event = events[i];
      if (i + lead < events.size()) {
        __builtin_prefetch(events[std::min(i + 2 * lead, events.size() - 1)]);
        anticipate(*events[i + lead]);
      }
      const auto comes_first = [&](const Event& late) {
        return late.time < limit && (has_one_target ? precedes(late, *event) : late.time < event->time);
      };
      handled += latecomers_.run_while(comes_first, handle);
      if (event->time < limit) {
        handle(*event);
        ++handled;
      } else {
        left_over_.push_back(*event);
      }
    }
    handled += latecomers_.run_while([&](const Event& late) { return late.time < limit; }, handle);
    latecomers_.remove_all([&](const Event& event) { left_over_.push_back(event); });
    return handled;
  }

  void take_next_few(Instant limit);
  void take_all_before(Instant end);

  void end_batch();

  TimingWheel wheel_;
  TieBreaker tie_breaker_;
  TargetSorter sorter_;
  TimeSorter time_sorter_;
  std::vector<const Event*> batch_;
  Instant batch_end_ = no_batch;
  Latecomers latecomers_;
  std::vector<Event> left_over_;
};

/// The longest time that a batch may span. It keeps a latecomer's age below `Event::greatest_age`;
/// at that cap, `precedes` could no longer tell it from an older event of the batch.
inline constexpr Duration longest_batch_span = Duration::from_ps(Event::greatest_age);

}  // namespace orrery
