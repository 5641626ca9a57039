#pragma once

#include <cstdint>
#include <deque>
#include <vector>

#include "engine/event.h"

namespace orrery {

/// The events that are posted into the time span of the running batch. The batch has already left the timing
/// wheel, so they cannot be added there.
///
/// Most come in the order in which they are due, and just wait in a *line*. The others go to a binary heap.
class Latecomers {
 public:
  /// Returns space for an event. The caller must fill it in before the next call.
  Event& add() {
    if (!has_room()) make_room();
    return at(end_++);
  }
  /// Whether `add` would be quick. The place before the line's first may hold the running event.
  [[nodiscard]] bool has_room() const { return end_ - first_ < line_places - 1; }

  /// Passes events to `handle` in the order of `precedes`, including any that `handle` adds, as long as
  /// the first `is_due`. Returns the number handled.
  template <class IsDue, class Handle>
  std::uint64_t run_while(IsDue is_due, Handle& handle) {
    std::uint64_t handled = 0;
    for (; first_ != end_ || !heap_.empty(); ++handled) {
      settle();
      const bool is_in_line = heap_.empty() || (first_ != end_ && precedes(at(first_), *heap_.front()));
      Event* event = is_in_line ? &at(first_) : heap_.front();
      if (!is_due(*event)) break;
      if (is_in_line) {
        ++first_;
      } else {
        pop_heap();
      }
      handle(*event);
      if (!is_in_line) spare_.push_back(event);
    }
    return handled;
  }

  template <class Take>
  void remove_all(Take take) {
    for (; first_ != end_; ++first_) take(at(first_));
    first_ = settled_ = end_ = 0;
    for (Event* event : heap_) {
      take(*event);
      spare_.push_back(event);
    }
    heap_.clear();
  }

 private:
  static constexpr std::uint64_t line_places = 1024;

  Event& at(std::uint64_t place) { return line_[place % line_places]; }
  void settle() {
    for (; settled_ != end_; ++settled_) {
      if (settled_ != first_ && precedes(at(settled_), at(settled_ - 1))) return settle_out_of_order();
    }
  }
  void settle_out_of_order();
  void make_room();
  void push_heap(const Event& event);
  void pop_heap();

  /// A ring, which is in order from `first_` to `settled_`. A new event is looked at later, because `add`
  /// returns before its time is filled in.
  std::vector<Event> line_ = std::vector<Event>(line_places);
  std::uint64_t first_ = 0;
  std::uint64_t settled_ = 0;
  std::uint64_t end_ = 0;
  std::vector<Event*> heap_;
  std::vector<Event*> spare_;
  std::deque<Event> storage_;
};

}  // namespace orrery
