#pragma once

#include <cstdint>
#include <functional>
#include <queue>
#include <vector>

#include "engine/queue/event_queue.h"

namespace orrery {

/// The times of one rank's pending *outward* events: those that may lead to an event on another rank.
///
/// Where most events are outward, the earliest is hardly later than the next event of any kind. The times are
/// then not kept, until such events are rare again.
class OutwardTimes {
 public:
  void add(Instant time) {
    ++added_;
    if (!is_kept_) return;
    times_.push(time);
    if (++unread_ > most_unread) forget();
  }

  /// A lower bound on the next outward event. All events before `reached` have run, `handled` of them so far.
  Instant earliest(Instant reached, const EventQueue& queue, std::uint64_t handled);

 private:
  /// Only `earliest` drops past times, and a window may last for the whole run.
  static constexpr std::uint64_t most_unread = 1 << 20;

  void forget();
  void review(const EventQueue& queue, std::uint64_t handled);

  std::priority_queue<Instant, std::vector<Instant>, std::greater<>> times_;
  bool is_kept_ = true;
  /// The times added since `earliest` was called.
  std::uint64_t unread_ = 0;
  /// Since the latest review.
  std::uint64_t added_ = 0;
  std::uint64_t handled_at_review_ = 0;
};

}  // namespace orrery
