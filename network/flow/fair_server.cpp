#include "network/flow/fair_server.h"

#include <algorithm>
#include <bit>
#include <utility>
#include <vector>

#include "support/prefetch.h"

namespace orrery {

float FairServer::exact_rate(double rate) {
  if (rate == 0) return 0;
  constexpr std::uint64_t bits_beyond_a_float = (std::uint64_t{1} << 29) - 1;
  const auto bits = std::bit_cast<std::uint64_t>(std::clamp(rate, unit, 1 / unit));
  return static_cast<float>(std::bit_cast<double>(bits & ~bits_beyond_a_float));
}

void FairServer::add(std::uint32_t slot, double bytes, float limit, std::uint32_t strands) {
  if (slot >= places_.size()) places_.resize(slot + 1, nowhere);
  if (size() == 0) busy_ns_ = virtual_bytes_ = idle_bytes_ = idle_bytes_used_ = 0;
  const Entry entry{0, limit, slot, strands};
  // One that could fill the link starts out sharing, so that it need not change heaps when a second comes.
  insert(entry, bytes,
         entry.threshold() <= fair_share_ && held_rate_ + in_units(limit) <= capacity_ &&
             in_units(limit) < capacity_);
}

void FairServer::insert(Entry entry, double bytes, bool is_held) {
  if (is_held) {
    entry.finish = busy_ns_ + bytes / entry.limit;
    held_rate_ += in_units(entry.limit);
    highest_held_ = std::max(highest_held_, entry.threshold());
  } else {
    entry.finish = virtual_bytes_ + bytes * entry.strands;
    sharing_weight_ += entry.weight();
    lowest_sharing_ = std::min(lowest_sharing_, entry.threshold());
  }
  Heap& heap = is_held ? held_ : sharing_;
  heap.push_back(entry);
  place(heap, static_cast<std::uint32_t>(heap.size() - 1), entry);
}

double FairServer::bytes_left(std::uint32_t slot) const {
  const Entry& entry = entry_of(slot);
  return std::max(0.0, places_[slot] < held_bit ? (entry.finish - virtual_bytes_) / entry.strands
                                                : (entry.finish - busy_ns_) * entry.limit);
}

double FairServer::remove(std::uint32_t slot) {
  const double left = bytes_left(slot);
  const bool is_held = places_[slot] >= held_bit;
  const std::uint32_t at = std::exchange(places_[slot], nowhere) & ~held_bit;
  Heap& heap = is_held ? held_ : sharing_;
  if (is_held) {
    held_rate_ -= in_units(heap[at].limit);
  } else {
    sharing_weight_ -= heap[at].weight();
  }
  const Entry last = heap.back();
  heap.pop_back();
  if (at < heap.size()) place(heap, at, last);
  if (held_.empty()) highest_held_ = 0;
  if (sharing_.empty()) lowest_sharing_ = INFINITY;
  return left;
}

void FairServer::set_limit(std::uint32_t slot, float limit) {
  Entry entry = entry_of(slot);
  if (entry.limit == limit) return;
  entry.limit = limit;
  if (places_[slot] < held_bit && entry.threshold() >= fair_share_) {
    sharing_[places_[slot]].limit = limit;
    lowest_sharing_ = std::min(lowest_sharing_, entry.threshold());
    return;
  }
  const double left = remove(slot);
  insert(entry, left, entry.threshold() <= fair_share_);
}

void FairServer::add_bytes(std::uint32_t slot, double bytes) {
  const Entry entry = entry_of(slot);
  const bool is_held = places_[slot] >= held_bit;
  insert(entry, std::max(0.0, remove(slot) + bytes), is_held);
}

bool FairServer::catch_up(std::uint32_t slot, double since) {
  const double first = std::max(since, idle_bytes_used_);
  const double left = bytes_left(slot);
  const double served = std::min(left, idle_bytes_ - first);
  if (served <= 0) return false;
  idle_bytes_used_ = first + served;
  bytes_served_ += served;
  if (served < left) {
    add_bytes(slot, -served);
    return false;
  }
  remove(slot);
  return true;
}

// Moves `entry` up or down from the vacant index `at` to where it belongs.
void FairServer::place(Heap& heap, std::uint32_t at, const Entry& entry) {
  const std::uint32_t heap_bit = &heap == &held_ ? held_bit : 0;
  Entry* const entries = heap.data();
  std::uint32_t* const places = places_.data();
  const std::size_t count = heap.size();
  const auto fill_from = [&](std::uint32_t other) {
    entries[at] = entries[other];
    places[entries[at].slot] = at | heap_bit;
    at = other;
  };
  while (at > 0 && entries[(at - 1) / 2].finish > entry.finish) fill_from((at - 1) / 2);
  for (std::uint32_t child = 2 * at + 1; child < count; child = 2 * at + 1) {
    if (child + 1 < count && entries[child + 1].finish < entries[child].finish) ++child;
    if (entries[child].finish >= entry.finish) break;
    fill_from(child);
  }
  entries[at] = entry;
  places[entry.slot] = at | heap_bit;
}

double FairServer::share_of_rest() const {
  if (sharing_weight_ == 0) return held_rate_ <= capacity_ ? INFINITY : 0;
  return static_cast<double>(capacity_ - held_rate_) * (unit * whole) / static_cast<double>(sharing_weight_);
}

void FairServer::settle(double tolerance) {
  fair_share_ = share_of_rest();
  if (fair_share_ * (1 + tolerance) < highest_held_ || fair_share_ > lowest_sharing_ * (1 + tolerance)) {
    sort_by(water_level());
    fair_share_ = sharing_.empty() ? INFINITY : std::max(0.0, share_of_rest());
  }
  is_unhindered_ = sharing_.size() == 1 && held_.empty() && fair_share_ >= sharing_[0].threshold();
  find_next_departure();
}

// Water-filling. Any division into held and sharing flows gives a share that is at most the true one.
// Dividing them by that share gives a better one, until nothing moves.
[[gnu::noinline]] double FairServer::water_level() const {
  double level = sharing_.empty() ? 0 : std::max(0.0, fair_share_);
  while (true) {
    std::int64_t rest = capacity_;
    std::uint64_t weight = 0;
    for (const Heap* heap : {&held_, &sharing_}) {
      for (const Entry& entry : *heap) {
        const bool is_held = entry.threshold() <= level;
        rest -= is_held ? in_units(entry.limit) : 0;
        weight += is_held ? 0 : entry.weight();
      }
    }
    if (weight == 0) return level;
    const double higher = static_cast<double>(rest) * (unit * whole) / static_cast<double>(weight);
    if (higher <= level) return level;
    level = higher;
  }
}

[[gnu::noinline]] void FairServer::sort_by(double level) {
  thread_local std::vector<Entry> misplaced;
  misplaced.clear();
  highest_held_ = 0;
  lowest_sharing_ = INFINITY;
  for (const Heap* heap : {&held_, &sharing_}) {
    for (const Entry& entry : *heap) {
      const double threshold = entry.threshold();
      if ((threshold <= level) != (heap == &held_)) {
        misplaced.push_back(entry);
      } else if (heap == &held_) {
        highest_held_ = std::max(highest_held_, threshold);
      } else {
        lowest_sharing_ = std::min(lowest_sharing_, threshold);
      }
    }
  }
  for (const Entry& entry : misplaced) insert(entry, remove(entry.slot), entry.threshold() <= level);
}

void FairServer::find_next_departure() {
  if (size() == 0) {
    next_departure_ = Instant::never();
    return;
  }
  const double held_ns = held_.empty() ? INFINITY : held_[0].finish - busy_ns_;
  const double sharing_ns =
      sharing_.empty() || fair_share_ == 0 ? INFINITY : (sharing_[0].finish - virtual_bytes_) / fair_share_;
  next_slot_ = (!held_.empty() && held_ns <= sharing_ns ? held_ : sharing_)[0].slot;
  const double ps = std::max(0.0, std::min(held_ns, sharing_ns)) * Duration::ps_per_ns + 0.5;
  // A flow that is all but stopped for the moment may be due after the end of time.
  constexpr double end_of_time = 9e18;
  next_departure_ = ps < end_of_time ? capped_sum(updated_, Duration::from_ps(static_cast<std::int64_t>(ps)))
                                     : Instant::never();
}

void FairServer::advance(Instant time) {
  const double ns = static_cast<double>((time - std::exchange(updated_, time)).ps()) * 1e-3;
  busy_ns_ += ns;
  if (sharing_.empty()) {
    idle_bytes_ += ns * unit * static_cast<double>(capacity_ - held_rate_);
  } else {
    virtual_bytes_ += ns * fair_share_;
  }
  bytes_served_ += ns * load();
}

std::uint32_t FairServer::depart() {
  advance(next_departure_);
  remove(next_slot_);
  return next_slot_;
}

void FairServer::prefetch() const {
  constexpr std::size_t top_of_heap = 8;
  for (const Heap* heap : {&held_, &sharing_}) {
    if (heap->capacity() > few)
      prefetch_bytes(heap->data(), std::min(heap->size() + 1, top_of_heap) * sizeof(Entry));
  }
  if (places_.size() > 2 * few)
    prefetch_bytes(places_.data(), std::min<std::size_t>(places_.size(), 48) * sizeof(std::uint32_t));
}

void FairServer::transfer(StateArchive& archive) {
  archive.field("updated", updated_)
      .field("next_departure", next_departure_)
      .field("busy_ns", busy_ns_)
      .field("virtual_bytes", virtual_bytes_)
      .field("fair_share", fair_share_)

      .field("bytes_served", bytes_served_)
      .field("idle_bytes", idle_bytes_)
      .field("idle_bytes_used", idle_bytes_used_)
      .field("capacity", capacity_)
      .field("held_rate", held_rate_)
      .field("sharing_weight", sharing_weight_)
      .field("highest_held", highest_held_)
      .field("lowest_sharing", lowest_sharing_)
      .field("next_slot", next_slot_)
      .field("is_unhindered", is_unhindered_)
      .field("held", held_)
      .field("sharing", sharing_)
      .field("places", places_);
}

}  // namespace orrery
