#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>
#include <memory>
#include <vector>

#include "engine/event.h"

namespace orrery {

/// Pending events in buckets of time: narrow ones near the present, and 256 times wider at each level
/// beyond. Adding is constant time, and an event is moved at most once a level.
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

  /// Room for an event, for the caller to fill. `time` is not before any event taken so far.
  Event& add(Instant time) {
    ++size_;
    return place(time);
  }

  [[nodiscard]] std::uint64_t size() const { return size_; }

  /// The bucket with the earliest events. The wheel is not empty.
  [[nodiscard]] const Bucket& front() const { return buckets_[front_index()]; }

  /// Spreads the front bucket over narrower ones. Its earliest event must be taken before any is added.
  void split_front();

  /// Removes the front bucket and appends its events, which stay valid until `recycle_taken`.
  void take_front(std::vector<const Event*>& taken);
  void recycle_taken();

 private:
  static constexpr unsigned digit_bits = 8;
  static constexpr unsigned bucket_count = (64 / digit_bits) << digit_bits;
  static constexpr unsigned block_events = 16;

  struct Block {
    std::array<Event, block_events> events;
    Block* next;
  };

  Event& place(Instant time) {
    const auto ps = static_cast<std::uint64_t>(time.ps());
    const auto level = static_cast<unsigned>(63 - std::countl_zero((ps ^ origin_) | 1)) / digit_bits;
    const unsigned index = (level << digit_bits) | static_cast<std::uint8_t>(ps >> (level * digit_bits));
    Bucket& bucket = buckets_[index];
    const std::uint64_t position = bucket.size++ % block_events;
    if (position == 0) extend(index, time);
    bucket.earliest = std::min(bucket.earliest, time);
    bucket.latest = std::max(bucket.latest, time);
    return bucket.last->events[position];
  }

  void extend(unsigned index, Instant time) {
    if (free_ == nullptr) allocate_blocks();
    Block* block = free_;
    free_ = block->next;
    Bucket& bucket = buckets_[index];
    if (bucket.size == 1) {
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
  void allocate_blocks();

  /// An event's level is that of the highest digit in which its time differs from this.
  std::uint64_t origin_ = 0;
  std::uint64_t size_ = 0;
  Block* free_ = nullptr;
  Block* first_taken_ = nullptr;
  Block* last_taken_ = nullptr;
  std::uint32_t occupied_words_ = 0;
  std::array<std::uint64_t, bucket_count / 64> occupied_{};
  std::vector<Bucket> buckets_ = std::vector<Bucket>(bucket_count);
  std::vector<std::vector<Block>> slabs_;
};

}  // namespace orrery
