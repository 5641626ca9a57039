#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

namespace orrery {

/// Those that are at most `most`, ascending.
inline std::vector<std::uint32_t> divisors_of(std::uint32_t number, std::uint32_t most = UINT32_MAX) {
  std::vector<std::uint32_t> divisors;
  for (std::uint32_t small = 1; small <= number / small && small <= most; ++small) {
    if (number % small != 0) continue;
    divisors.push_back(small);
    if (const std::uint32_t large = number / small; large != small && large <= most)
      divisors.push_back(large);
  }
  std::ranges::sort(divisors);
  return divisors;
}

}  // namespace orrery
