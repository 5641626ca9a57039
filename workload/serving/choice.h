#pragma once

#include <algorithm>
#include <cstdint>
#include <utility>

namespace orrery::serving {

/// The least loaded of `count` replicas or attention groups. Among equals it is the first from `start` on.
std::uint32_t least_loaded(std::uint32_t count, std::uint32_t start, const auto& load_of) {
  std::uint32_t best = start % count;
  for (std::uint32_t step = 1, one = best; step < count; ++step) {
    if (++one == count) one = 0;
    if (load_of(one) < load_of(best)) best = one;
  }
  return best;
}

/// The one that has the most of a prompt, and the least loaded of those. A common prefix must not draw all
/// requests to one place, so only those count that have at most a quarter more than the least loaded, plus 4.
std::uint32_t best_cached(std::uint32_t count, std::uint32_t start, const auto& load_of,
                          const auto& blocks_of) {
  std::uint32_t best = least_loaded(count, start, load_of);
  const std::uint32_t most_load = load_of(best) + load_of(best) / 4 + 4;
  std::uint32_t most_blocks = blocks_of(best);
  for (std::uint32_t one = 0; one < count; ++one) {
    if (load_of(one) > most_load) continue;
    const std::uint32_t blocks = blocks_of(one);
    if (std::pair(blocks, load_of(best)) <= std::pair(most_blocks, load_of(one))) continue;
    best = one;
    most_blocks = blocks;
  }
  return best;
}

}  // namespace orrery::serving
