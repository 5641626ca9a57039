#pragma once

#include <algorithm>
#include <deque>
#include <vector>

#include "engine/event.h"

namespace orrery {

/// A binary heap for the events that are posted into the time span of the running batch. The batch
/// has already left the timing wheel, so they cannot be added there.
class Latecomers {
 public:
  /// Returns space for an event. The caller must fill it in before the next call.
  Event& add() {
    if (spare_.empty()) grow();
    heap_.push_back(spare_.back());
    spare_.pop_back();
    return *heap_.back();
  }

  /// Passes events to `handle` in the order of `precedes`, including any that `handle` adds, as long as
  /// the first `is_due`. Returns the number handled.
  template <class IsDue, class Handle>
  std::uint64_t run_while(IsDue is_due, Handle& handle) {
    std::uint64_t handled = 0;
    for (; !heap_.empty(); ++handled) {
      while (settled_ < heap_.size()) {
        if (++settled_ > 1) std::push_heap(heap_.data(), heap_.data() + settled_, Follows());
      }
      Event* event = heap_.front();
      if (!is_due(*event)) break;
      if (--settled_ > 0) std::pop_heap(heap_.begin(), heap_.end(), Follows());
      heap_.pop_back();
      handle(*event);
      spare_.push_back(event);
    }
    return handled;
  }

  template <class Take>
  void remove_all(Take take) {
    for (Event* event : heap_) {
      take(*event);
      spare_.push_back(event);
    }
    heap_.clear();
    settled_ = 0;
  }

 private:
  [[gnu::noinline]] void grow() { spare_.push_back(&storage_.emplace_back()); }

  struct Follows {
    bool operator()(const Event* a, const Event* b) const { return precedes(*b, *a); }
  };

  std::vector<Event*> heap_;
  /// The length of the prefix of `heap_` that is in heap order. A new event is sifted in later,
  /// because `add` returns before its time is filled in.
  std::size_t settled_ = 0;
  std::vector<Event*> spare_;
  std::deque<Event> storage_;
};

}  // namespace orrery
