#pragma once

#include <algorithm>
#include <array>
#include <span>

#include "engine/event.h"

namespace orrery {

/// Loads into the CPU cache the state that coming events will touch, while earlier events run. In a
/// large model nearly every event misses the cache several times, and each miss costs more than the
/// event's own work.
class Prefetcher {
 public:
  /// Prefetching follows pointers in stages: each stage may read what the previous one fetched.
  static constexpr int stages = 2;

  virtual ~Prefetcher() = default;

  virtual void prefetch(std::span<const Event* const> events, int stage) const = 0;
  /// `target` is about to run so many events in a row, more than the stages look ahead.
  virtual void prefetch_busy(EntityId /*target*/, std::size_t /*events*/) const {}
};

/// Software pipelining over one batch: prefetches the events themselves furthest ahead of the
/// running event, and runs each stage of a Prefetcher successively closer to it.
class PrefetchPipeline {
 public:
  /// Does nothing if `prefetcher` is null.
  explicit PrefetchPipeline(const Prefetcher* prefetcher) : prefetcher_(prefetcher) {}

  /// `coming` is what remains of the batch. It starts with `own` events of the next target.
  void advance_to(std::span<const Event* const> coming, std::size_t own) {
    if (prefetcher_ != nullptr && own >= Prefetcher::stages * group)
      prefetcher_->prefetch_busy(coming.front()->target, own);
    if (prefetcher_ == nullptr || coming.size() > next_advance_) return;
    next_advance_ = coming.size() - std::min(coming.size(), group);
    for (int stage = -1; stage < Prefetcher::stages; ++stage) {
      const std::size_t lead = std::min(coming.size(), (Prefetcher::stages - stage + 1) * group);
      std::size_t& untouched = untouched_[stage + 1];
      const std::size_t first = coming.size() - std::min(untouched, coming.size());
      untouched = coming.size() - lead;
      if (stage >= 0) prefetcher_->prefetch(coming.subspan(first, lead - first), stage);
      for (std::size_t i = first; stage < 0 && i < lead; ++i) __builtin_prefetch(coming[i]);
    }
  }

 private:
  static constexpr std::size_t group = 8;

  const Prefetcher* prefetcher_;
  std::size_t next_advance_ = SIZE_MAX;
  /// For each stage, how many events at the end of the batch it has not reached.
  std::array<std::size_t, Prefetcher::stages + 1> untouched_ = {SIZE_MAX, SIZE_MAX, SIZE_MAX};
};

}  // namespace orrery
