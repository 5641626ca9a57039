#include "workload/promises/program_promises.h"

#include <algorithm>
#include <functional>

namespace orrery {

ProgramPromises::ProgramPromises(std::span<Program* const> programs, Border border) : border_(border) {
  for (Program* program : programs) {
    if (program != nullptr) heap_.push_back({Instant(), Instant::from_ps(-1), program});
  }
}

Instant ProgramPromises::earliest_output(Instant reached, Instant floor) {
  if (heap_.empty()) return Instant::never();
  // A promise that has most of its time left is not worth renewing.
  const auto is_stale = [&](const Entry& entry) {
    return entry.asked != reached &&
           (entry.promise <= floor || entry.promise - reached < reached - entry.asked);
  };
  while (is_stale(heap_.front())) {
    const Instant promise = heap_.front().program->earliest_output(reached, border_);
    // It stays first, since it is likely to decide the next window too.
    if (promise <= floor) return promise;
    std::ranges::pop_heap(heap_, std::greater(), &Entry::promise);
    heap_.back() = {std::max(promise, heap_.back().promise), reached, heap_.back().program};
    std::ranges::push_heap(heap_, std::greater(), &Entry::promise);
  }
  return heap_.front().promise;
}

}  // namespace orrery
