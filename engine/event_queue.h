#pragma once

#include <algorithm>
#include <cstdint>
#include <span>
#include <vector>

#include "engine/event.h"
#include "engine/tie_breaker.h"
#include "engine/timing_wheel.h"

namespace orrery {

/// One rank's pending events. They come out in order of time, and those of one target in the order of
/// `precedes`; simultaneous events of different targets come in any order.
class EventQueue {
 public:
  /// Room for an event, for the caller to fill before it next uses the queue.
  Event& add(Instant time) { return time > batch_end_ ? wheel_.add(time) : latecomers_.emplace_back(); }

  /// Not to be called from within a batch.
  [[nodiscard]] Instant next_time() const {
    return wheel_.size() == 0 ? Instant::never() : wheel_.front().earliest;
  }

  /// Passes the next few events before `limit`, and any that `handle` adds among them, to `handle`.
  /// `look_ahead` is first shown the events that remain of the batch. Returns how many were handled.
  template <class Handle, class LookAhead>
  std::uint64_t run_batch(Instant limit, Handle handle, LookAhead look_ahead) {
    take_batch(limit);
    std::uint64_t handled = batch_.size();
    for (std::span<const Event* const> rest = batch_; !rest.empty(); rest = rest.subspan(1)) {
      // A latecomer is younger than the whole batch, so it loses every tie with it.
      for (; has_latecomer_before(rest.front()->time); ++handled) handle(pop_latecomer());
      look_ahead(rest);
      handle(*rest.front());
    }
    for (; has_latecomer_before(Instant::never()); ++handled) handle(pop_latecomer());
    wheel_.recycle_taken();
    batch_end_ = no_batch;
    return handled;
  }

 private:
  static constexpr Instant no_batch = Instant::from_ps(-1);

  struct Follows {
    bool operator()(const Event& a, const Event& b) const { return precedes(b, a); }
  };

  void take_batch(Instant limit);

  bool has_latecomer_before(Instant time) {
    if (latecomers_.empty()) return false;
    while (heap_size_ < latecomers_.size()) {
      std::push_heap(latecomers_.data(), latecomers_.data() + ++heap_size_, Follows());
    }
    return latecomers_.front().time < time;
  }

  Event pop_latecomer() {
    std::pop_heap(latecomers_.begin(), latecomers_.end(), Follows());
    const Event event = latecomers_.back();
    latecomers_.pop_back();
    --heap_size_;
    return event;
  }

  TimingWheel wheel_;
  TieBreaker tie_breaker_;
  std::vector<const Event*> batch_;
  Instant batch_end_ = no_batch;
  /// Events added within the span of the running batch; the first `heap_size_` form a heap.
  std::vector<Event> latecomers_;
  std::size_t heap_size_ = 0;
};

}  // namespace orrery
