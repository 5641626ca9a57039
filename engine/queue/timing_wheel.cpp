#include "engine/queue/timing_wheel.h"

#include <span>

namespace orrery {

TimingWheel::Bucket TimingWheel::detach_front() {
  const unsigned index = front_index();
  const Bucket bucket = buckets_[index];
  buckets_[index].size = 0;
  std::uint64_t& word = occupied_[index / 64];
  word &= word - 1;
  occupied_words_ &= ~(static_cast<std::uint32_t>(word == 0) << (index / 64));
  // Advancing the origin misplaces no other event: the lower levels are empty, and every other
  // bucket differs from the old and the new origin in the same highest digit.
  origin_ = static_cast<std::uint64_t>(bucket.earliest.ps());
  return bucket;
}

void TimingWheel::split_front() { spread(detach_front()); }

void TimingWheel::rewind(Instant time) {
  // Moving the origin back changes the place only of events below the level at which the old and
  // the new origin differ.
  const unsigned first_unaffected = level_of(static_cast<std::uint64_t>(time.ps())) << digit_bits;
  std::vector<Bucket> affected;
  while (occupied_words_ != 0 && front_index() < first_unaffected) affected.push_back(detach_front());
  origin_ = static_cast<std::uint64_t>(time.ps());
  for (const Bucket& bucket : affected) spread(bucket);
}

void TimingWheel::spread(const Bucket& bucket) {
  Block* block = bucket.first;
  for (std::uint64_t left = bucket.size; left > 0;) {
    const std::uint64_t count = std::min<std::uint64_t>(left, block_events);
    left -= count;
    Block* next = block->next;
    if (left > 0) {
      for (const Event& coming : next->events) __builtin_prefetch(&coming);
      __builtin_prefetch(&next->next);
    }
    for (std::uint64_t i = 0; i < count; ++i) place(block->events[i].time) = block->events[i];
    block->next = free_;
    free_ = block;
    block = next;
  }
}

void TimingWheel::recycle_taken() {
  if (first_taken_ == nullptr) return;
  last_taken_->next = free_;
  free_ = first_taken_;
  first_taken_ = nullptr;
}

std::vector<const Event*> TimingWheel::events() const {
  std::vector<const Event*> all;
  all.reserve(size_);
  for (const Bucket& bucket : buckets_) {
    const Block* block = bucket.first;
    for (std::uint64_t i = 0; i < bucket.size; ++i) {
      if (i > 0 && i % block_events == 0) block = block->next;
      all.push_back(&block->events[i % block_events]);
    }
  }
  return all;
}

void TimingWheel::allocate_blocks() {
  // A sweep reads its events at random, so a large queue needs huge pages. A small one would waste them.
  constexpr std::size_t slab_blocks = 128;
  constexpr std::size_t most_small_slabs = 32;
  constexpr std::size_t huge_slab_blocks = (std::size_t{4} << 20) / sizeof(Block);
  const std::span<Block> slab = slabs_.size() < most_small_slabs
                                    ? std::span(slabs_.emplace_back(slab_blocks))
                                    : std::span(huge_slabs_.emplace_back(huge_slab_blocks));
  for (auto block = slab.rbegin(); block != slab.rend(); ++block) {
    block->next = free_;
    free_ = &*block;
  }
}

}  // namespace orrery
