#pragma once

#include <cstdint>

namespace orrery::serving {

/// The least loaded of `count` replicas or attention groups. Among equals it is the first from `start` on.
std::uint32_t least_loaded(std::uint32_t count, std::uint32_t start, const auto& load_of) {
  std::uint32_t best = start % count;
  auto least = load_of(best);
  for (std::uint32_t step = 1, one = best; step < count; ++step) {
    if (++one == count) one = 0;
    if (const auto load = load_of(one); load < least) {
      best = one;
      least = load;
    }
  }
  return best;
}

/// As `least_loaded`, but the share of the prompt that one has cached counts for some requests fewer: all of
/// it for 4, plus a quarter of the least load. So a common prefix does not draw all requests to one place.
std::uint32_t best_cached(std::uint32_t count, std::uint32_t start, const auto& load_of,
                          const auto& share_of) {
  const double worth = 4 + load_of(least_loaded(count, start, load_of)) / 4.0;
  return least_loaded(count, start, [&](std::uint32_t one) { return load_of(one) - worth * share_of(one); });
}

}  // namespace orrery::serving
