#include "engine/event_queue.h"

namespace orrery {

void EventQueue::take_batch(Instant limit) {
  constexpr std::uint64_t few = 8;
  constexpr std::uint64_t longest_batch = 256;
  batch_.clear();
  const Instant start = next_time();
  if (start >= limit) return;

  // A latecomer's age must stay under the cap, or it could tie with an older event of the batch.
  if ((limit - start).ps() > Event::greatest_age) limit = start + Duration::from_ps(Event::greatest_age);
  // A batch that is a small share of all events spans little time, so it gets few latecomers.
  const std::uint64_t wanted = std::min(longest_batch, wheel_.size() / 32 + 1);

  while (batch_.size() < wanted && next_time() < limit) {
    const TimingWheel::Bucket& bucket = wheel_.front();
    const std::uint64_t size = bucket.size;
    if (bucket.earliest != bucket.latest && (size > few || bucket.latest >= limit)) {
      wheel_.split_front();
      continue;
    }
    batch_end_ = bucket.latest;
    wheel_.take_front(batch_);
    const std::span<const Event*> taken = std::span(batch_).last(size);
    if (size > few) {
      tie_breaker_.order(taken);
    } else {
      sort_few(taken);
    }
  }
}

}  // namespace orrery
