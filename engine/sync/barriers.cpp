#include "engine/sync/barriers.h"

#include <algorithm>

#include "support/error.h"

namespace orrery {

std::uint32_t Barriers::add(const Ranks& ranks, std::uint32_t own_members, BarrierListener& listener) {
  const auto id = static_cast<std::uint32_t>(barriers_.size());
  barriers_.push_back({&listener, own_members, ranks.sum(own_members > 0 ? 1 : 0) > 1});
  if (barriers_.back().is_shared) shared_.push_back(id);
  return id;
}

bool Barriers::arrive(std::uint32_t id, Instant now) {
  Barrier& barrier = barriers_[id];
  barrier.latest_arrival = std::max(barrier.latest_arrival, now);
  barrier.time = std::max(barrier.time, now);
  if (++barrier.arrived < barrier.own_members) return false;
  barrier.is_complete_everywhere = !barrier.is_shared;
  complete_.push_back(id);
  return true;
}

bool Barriers::awaits_other_ranks() const {
  return std::ranges::any_of(complete_, [&](std::uint32_t id) { return barriers_[id].is_shared; });
}

void Barriers::vote(Instant reached, std::vector<std::int64_t>& maxima) const {
  for (const std::uint32_t id : shared_) {
    const Barrier& barrier = barriers_[id];
    const bool waits_for_own = barrier.arrived < barrier.own_members;
    const Instant bound = waits_for_own                ? barrier.listener->earliest_completion(reached)
                          : barrier.is_complete_here() ? barrier.latest_arrival
                                                       : Instant::from_ps(-1);
    maxima.push_back(waits_for_own ? 1 : 0);
    maxima.push_back(bound.ps());
  }
}

void Barriers::take_vote(std::span<const std::int64_t> maxima) {
  next_shared_release_ = Instant::never();
  for (std::size_t i = 0; 2 * i < maxima.size(); ++i) {
    // No rank of this circle has a member.
    if (maxima[2 * i + 1] < 0) continue;
    Barrier& barrier = barriers_[shared_[i]];
    const Instant bound = Instant::from_ps(maxima[2 * i + 1]);
    barrier.is_complete_everywhere = maxima[2 * i] == 0;
    barrier.time = std::max(barrier.time, bound);
    if (!barrier.is_complete_everywhere) continue;
    if (barrier.time > bound) barrier.has_broken_bound = true;
    barrier.time = bound;
    next_shared_release_ = std::min(next_shared_release_, bound);
  }
}

Instant Barriers::next_own_release() const {
  Instant earliest = Instant::never();
  for (const std::uint32_t id : complete_) {
    if (!barriers_[id].is_shared) earliest = std::min(earliest, barriers_[id].time);
  }
  return earliest;
}

Instant Barriers::earliest_release() const {
  Instant earliest = Instant::never();
  for (const std::uint32_t id : complete_) earliest = std::min(earliest, latest_safe_time(id));
  return earliest;
}

Instant Barriers::earliest_shared_release(Instant reached) const {
  Instant earliest = Instant::never();
  for (const std::uint32_t id : shared_) {
    const Barrier& barrier = barriers_[id];
    if (barrier.own_members == 0) continue;
    earliest = std::min(
        earliest, barrier.is_complete_here() ? barrier.time : barrier.listener->earliest_completion(reached));
  }
  return earliest;
}

Instant Barriers::latest_safe_time() const { return are_isolated_ ? next_own_release() : earliest_release(); }

void Barriers::release(Instant time, bool shared) {
  const auto release_if_due = [&](std::uint32_t id) {
    Barrier& barrier = barriers_[id];
    if (barrier.is_shared != shared || !barrier.is_complete_everywhere || barrier.time != time) return false;
    if (barrier.has_broken_bound)
      throw Error(ExitCode::failure,
                  "internal error: a barrier releases in the past, sooner than was promised");
    barrier.arrived = 0;
    barrier.is_complete_everywhere = false;
    barrier.listener->on_release();
    return true;
  };
  std::erase_if(complete_, release_if_due);
}

}  // namespace orrery
