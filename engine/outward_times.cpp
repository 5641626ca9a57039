#include "engine/outward_times.h"

#include <utility>

namespace orrery {

Instant OutwardTimes::earliest(Instant reached, const EventQueue& queue, std::uint64_t handled) {
  // Taking the times up again walks the whole queue, so reviews are that far apart.
  constexpr std::uint64_t fewest_between_reviews = 2048;
  if (handled - handled_at_review_ > fewest_between_reviews + 2 * queue.size()) review(queue, handled);
  unread_ = 0;
  if (!is_kept_) return reached;
  while (!times_.empty() && times_.top() < reached) times_.pop();
  return times_.empty() ? Instant::never() : times_.top();
}

void OutwardTimes::forget() {
  is_kept_ = false;
  times_ = {};
}

void OutwardTimes::review(const EventQueue& queue, std::uint64_t handled) {
  const std::uint64_t all = handled - std::exchange(handled_at_review_, handled);
  const bool are_rare = std::exchange(added_, 0) * (is_kept_ ? 3 : 6) < all;
  if (are_rare == std::exchange(is_kept_, are_rare)) return;
  times_ = {};
  if (!is_kept_) return;
  for (const Event* event : queue.events()) {
    if (event->is_outward()) times_.push(event->time);
  }
}

}  // namespace orrery
