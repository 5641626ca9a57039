#pragma once

#include <algorithm>
#include <cstdint>
#include <utility>
#include <vector>

#include "engine/event_handler.h"
#include "engine/outward_times.h"
#include "engine/ownership.h"
#include "engine/queue/event_queue.h"
#include "engine/queue/prefetcher.h"
#include "engine/sync/barriers.h"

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
/// before t + D run afterwards, in time order, as far as `Barriers` allows.
class EventLoop {
 public:
  EventLoop(const Ownership& ownership, const HandlerTable& handlers, const Barriers& barriers)
      : ownership_(ownership), handlers_(handlers), barriers_(barriers) {}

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
  void run_ahead_to(Instant time) {
    now_ = time;
    latest_ = std::max(latest_, time);
  }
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
  void mark_if_outward(Event& event) {
    if (is_outward_) make_outward(event);
  }
  /// Space in the queue for a new event that is not outward, or null if that would take a call.
  [[gnu::always_inline]] Event* add_quickly(Instant time) {
    return is_outward_ ? nullptr : queue_.add_quickly(time);
  }
  /// Queues an event from another rank.
  void receive(const Event& event) {
    queue_.add(event.time) = event;
    latest_received_ = std::max(latest_received_, event.time);
    if (event.is_outward()) outward_times_.add(event.time);
  }
  /// The time of the latest event, pending or not, that has or may have come from another rank.
  [[nodiscard]] Instant latest_received() const { return latest_received_; }
  /// Other ranks have run events, and so created some, up to `time`.
  void note_events_created_until(Instant time) { created_until_ = std::max(created_until_, time); }

  /// See Engine for these.
  void follow_outward_events() { follows_outward_events_ = true; }
  [[nodiscard]] bool follows_outward_events() const { return follows_outward_events_; }
  bool set_outward(bool is_outward) {
    return std::exchange(is_outward_, is_outward && follows_outward_events_);
  }
  /// A lower bound on the next outward event, given that all events before `reached` have run.
  Instant earliest_outward(Instant reached) {
    return outward_times_.earliest(reached, queue_, counts_.handled);
  }

  /// Runs some of the events before `limit`, at least one. A handler may lower `limit` meanwhile.
  void run_batch(const Instant& limit);

  /// Before the run, if there is any barrier.
  void expect_barriers() { barrier_of_slot_.resize(ownership_.locals().size(), no_barrier); }
  /// The running entity takes no part in sweeps until it is let go.
  void hold_at_barrier(std::uint32_t barrier) {
    barrier_of_slot_[ownership_.slot_of(source_)] = barrier;
    ++entities_held_;
    entity_limit_ = just_after(now_);
  }
  void let_go(EntityId entity) {
    if (std::exchange(barrier_of_slot_[ownership_.slot_of(entity)], no_barrier) != no_barrier)
      --entities_held_;
  }
  /// Between batches: the events that were set aside, since they might have come after a release, are
  /// pending again.
  void requeue_held_events();

  /// Drops all events, to go on from a checkpoint of `time`.
  void reset(Instant time, std::uint64_t serial);
  void restore(const Event& event);

  /// Throws: an event's `delay` is below `least`, the lookahead or the backend's least delay.
  [[noreturn]] void refuse_early_event(EntityId target, Duration delay, Duration least) const;
  /// Throws: an event for another rank is due at `time`, before what was `promised`.
  [[noreturn]] static void refuse_broken_promise(Instant time, Instant promised);

 private:
  static constexpr std::uint32_t no_barrier = UINT32_MAX;

  [[nodiscard]] std::uint32_t barrier_of(EntityId entity) const {
    return entities_held_ == 0 ? no_barrier : barrier_of_slot_[ownership_.slot_of(entity)];
  }
  void make_outward(Event& event);
  void handle(const Event& event);
  void sweep(Instant end);

  const Ownership& ownership_;
  const HandlerTable& handlers_;
  const Barriers& barriers_;
  Instant now_;
  Instant latest_;
  EntityId source_ = 0;
  EventCounts counts_;
  EventQueue queue_;
  const Prefetcher* prefetcher_ = nullptr;
  Duration least_delay_;
  /// Where the entity that is being swept stops.
  Instant entity_limit_;
  /// The latest span in which a sweep left events behind.
  Instant in_order_from_;
  Instant in_order_until_;
  Instant created_until_;
  Instant latest_received_;
  std::vector<std::uint32_t> barrier_of_slot_;
  std::uint32_t entities_held_ = 0;
  std::vector<Event> held_events_;
  bool follows_outward_events_ = false;
  /// Whether the events posted next are outward.
  bool is_outward_ = false;
  OutwardTimes outward_times_;
};

}  // namespace orrery
