#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>
#include <memory>
#include <vector>

#include "engine/event.h"
#include "support/huge_pages.h"
#include "support/prefetch.h"

namespace orrery {

/// A hierarchical timing wheel (Varghese and Lauck, 1987): pending events lie unsorted in buckets
/// of time, 1 ps wide at level 0 and 256 times wider at each level above.
///
/// Read a time as eight 8-bit digits. An event's level is the highest digit in which its time
/// differs from `origin_`, and its bucket within the level is its own value of that digit. No event
/// is earlier than `origin_`, so the order of the buckets is the order of time, and the first
/// occupied bucket holds the earliest event. Adding takes constant time. Splitting the front bucket
/// moves its events to lower levels, so unless the wheel is rewound an event moves at most once per
/// level.
class TimingWheel {
  struct Block;

 public:
  struct Bucket {
    Instant earliest;
    Instant latest;
    std::uint64_t size = 0;
    Block* first = nullptr;
    Block* last = nullptr;
  };

  /// Returns space for an event, for the caller to fill in. A `time` before `origin_` is allowed,
  /// but rewinds the wheel, which is slower.
  [[gnu::always_inline]] Event& add(Instant time) {
    if (static_cast<std::uint64_t>(time.ps()) < origin_) rewind(time);
    ++size_;
    return place(time);
  }

  /// The same, or null if that would take a new block or a rewind.
  [[gnu::always_inline]] Event* add_quickly(Instant time) {
    Bucket& bucket = buckets_[index_of(time)];
    if (static_cast<std::uint64_t>(time.ps()) < origin_ || bucket.size % block_events == 0) return nullptr;
    ++size_;
    return &append(bucket, time);
  }

  [[nodiscard]] std::uint64_t size() const { return size_; }

  /// The bucket that holds the earliest events. The wheel must not be empty.
  [[nodiscard]] const Bucket& front() const { return buckets_[front_index()]; }

  /// Redistributes (cascades) the front bucket's events into the narrower buckets of lower levels.
  void split_front();

  /// Removes the front bucket and appends its events to `taken`, unsorted. The pointers stay valid
  /// until `recycle_taken`.
  [[gnu::always_inline]] void take_front(std::vector<const Event*>& taken) {
    const Bucket bucket = detach_front();
    size_ -= bucket.size;
    const Block* block = bucket.first;
    for (std::uint64_t left = bucket.size; left > 0; block = block->next) {
      const std::uint64_t count = std::min<std::uint64_t>(left, block_events);
      for (std::uint64_t i = 0; i < count; ++i) taken.push_back(&block->events[i]);
      left -= count;
    }
    bucket.last->next = first_taken_;
    if (first_taken_ == nullptr) last_taken_ = bucket.last;
    first_taken_ = bucket.first;
  }
  void recycle_taken();

  /// All pending events, in no particular order.
  [[nodiscard]] std::vector<const Event*> events() const;

 private:
  static constexpr unsigned digit_bits = 8;
  static constexpr unsigned bucket_count = (64 / digit_bits) << digit_bits;
  static constexpr unsigned block_events = 16;

  struct Block {
    Block* next;
    std::array<Event, block_events> events;
  };

  [[nodiscard]] unsigned level_of(std::uint64_t ps) const {
    return static_cast<unsigned>(63 - std::countl_zero((ps ^ origin_) | 1)) / digit_bits;
  }

  [[nodiscard]] unsigned index_of(Instant time) const {
    const auto ps = static_cast<std::uint64_t>(time.ps());
    const unsigned level = level_of(ps);
    return (level << digit_bits) | static_cast<std::uint8_t>(ps >> (level * digit_bits));
  }

  [[gnu::always_inline]] Event& place(Instant time) {
    const unsigned index = index_of(time);
    Bucket& bucket = buckets_[index];
    if (bucket.size % block_events == 0) extend(index, time);
    return append(bucket, time);
  }

  [[gnu::always_inline]] static Event& append(Bucket& bucket, Instant time) {
    const std::uint64_t position = bucket.size++ % block_events;
    bucket.earliest = std::min(bucket.earliest, time);
    bucket.latest = std::max(bucket.latest, time);
    // Prefetch the place where a later event of this bucket will be written.
    __builtin_prefetch(bucket.last->events.data() + std::min<std::uint64_t>(position + 3, block_events - 1),
                       1);
    return bucket.last->events[position];
  }

  void extend(unsigned index, Instant time) {
    if (free_ == nullptr) allocate_blocks();
    Block* block = free_;
    free_ = block->next;
    if (free_ != nullptr) prefetch_bytes(free_, 4 * cache_line_bytes);
    Bucket& bucket = buckets_[index];
    if (bucket.size == 0) {
      bucket.first = block;
      bucket.earliest = bucket.latest = time;
      occupied_[index / 64] |= std::uint64_t{1} << (index % 64);
      occupied_words_ |= 1U << (index / 64);
    } else {
      bucket.last->next = block;
    }
    bucket.last = block;
  }

  [[nodiscard]] unsigned front_index() const {
    const auto word = static_cast<unsigned>(std::countr_zero(occupied_words_));
    return word * 64 + static_cast<unsigned>(std::countr_zero(occupied_[word]));
  }

  Bucket detach_front();
  void spread(const Bucket& bucket);
  void rewind(Instant time);
  void allocate_blocks();

  /// In ps, and no later than any pending event. Levels are measured from it.
  std::uint64_t origin_ = 0;
  std::uint64_t size_ = 0;
  Block* free_ = nullptr;
  Block* first_taken_ = nullptr;
  Block* last_taken_ = nullptr;
  std::uint32_t occupied_words_ = 0;
  std::array<std::uint64_t, bucket_count / 64> occupied_{};
  std::vector<Bucket> buckets_ = std::vector<Bucket>(bucket_count);
  std::vector<std::vector<Block>> slabs_;
  std::vector<std::vector<Block, HugePageAllocator<Block>>> huge_slabs_;
};

}  // namespace orrery
