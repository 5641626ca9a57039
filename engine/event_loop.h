#pragma once

#include <cstdint>
#include <vector>

#include "engine/event_handler.h"
#include "engine/ownership.h"
#include "engine/queue/event_queue.h"
#include "engine/queue/prefetcher.h"

namespace orrery {

/// Counts of one rank's events. Background events, those of mice, do not keep a run going.
struct EventCounts {
  /// Also the serial number of the latest event.
  std::uint64_t posted = 0;
  std::uint64_t handled = 0;
  std::uint64_t background_posted = 0;
  std::uint64_t background_handled = 0;
};

/// One rank's clock and pending events. It runs them a batch at a time, up to a limit that `Windows` sets.
///
/// Only the order of events at one entity can change a result, since a handler touches no state but its
/// target's. Each entity gets its events in the order of `precedes`. Events of different entities may run
/// out of time order, so `now` may step back between them.
///
/// The loop uses that freedom in a sweep. If no entity can reach another in less than the least delay D, then
/// from the earliest pending event at t until t + D every entity depends on itself alone. The loop runs each
/// through that span in turn, in the order of their ids. That walks through memory once, where time order
/// would jump from one NPU to another at every event.
///
/// An entity that waits at a barrier is the exception. The release may fall inside the span, and its time is
/// known only once the last member has been swept. So such an entity sits the sweep out, and its events
/// before t + D run afterwards, in time order.
class EventLoop {
 public:
  EventLoop(const Ownership& ownership, const HandlerTable& handlers)
      : ownership_(ownership), handlers_(handlers) {}

  [[nodiscard]] Instant now() const { return now_; }
  /// The time of the latest event that has run.
  [[nodiscard]] Instant latest() const { return latest_; }
  /// The entity whose event is running.
  [[nodiscard]] EntityId source() const { return source_; }
  [[nodiscard]] Duration least_delay() const { return least_delay_; }
  [[nodiscard]] const EventCounts& counts() const { return counts_; }
  [[nodiscard]] const EventQueue& queue() const { return queue_; }
  EventQueue& queue() { return queue_; }

  void set_prefetcher(const Prefetcher& prefetcher) { prefetcher_ = &prefetcher; }
  void set_least_delay(Duration least) { least_delay_ = std::min(least, longest_batch_span); }
  void set_now(Instant time) { now_ = time; }
  void act_as(EntityId entity) { source_ = entity; }

  /// Fills in the fields that order a new event.
  void stamp(Event& event, Instant time, Duration delay, EventKind kind, std::uint64_t tag) {
    event.time = time;
    event.tag = tag;
    event.stamp(++counts_.posted, kind);
    event.age = static_cast<std::uint32_t>(std::min<std::int64_t>(delay.ps(), Event::greatest_age));
    event.source = source_;
    counts_.background_posted += (tag & background_bit) != 0 ? 1 : 0;
  }

  /// Runs some of the events before `limit`, at least one. A handler may lower `limit` meanwhile.
  void run_batch(const Instant& limit);

  /// Before the run, if there is any barrier.
  void expect_barriers() { is_at_barrier_.resize(ownership_.locals().size()); }
  /// The running entity takes no part in sweeps until it is let go.
  void hold_at_barrier() {
    is_at_barrier_[ownership_.slot_of(source_)] = true;
    entity_limit_ = just_after(now_);
  }
  void let_go(EntityId entity) { is_at_barrier_[ownership_.slot_of(entity)] = false; }

  /// Drops all events, to go on from a checkpoint of `time`.
  void reset(Instant time, std::uint64_t serial);
  void restore(const Event& event);

  /// Throws: an event's `delay` is below `least`, the lookahead or the backend's least delay.
  [[noreturn]] void refuse_early_event(EntityId target, Duration delay, Duration least) const;

 private:
  void handle(const Event& event);
  void sweep(Instant end);

  const Ownership& ownership_;
  const HandlerTable& handlers_;
  Instant now_;
  Instant latest_;
  EntityId source_ = 0;
  EventCounts counts_;
  EventQueue queue_;
  const Prefetcher* prefetcher_ = nullptr;
  Duration least_delay_;
  /// Where the entity that is being swept stops.
  Instant entity_limit_;
  /// The end of the latest sweep, and of the latest one that left events behind.
  Instant swept_until_;
  Instant in_order_until_;
  std::vector<bool> is_at_barrier_;
};

}  // namespace orrery
