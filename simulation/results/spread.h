#pragma once

#include <cstdint>
#include <vector>

namespace orrery {

/// The mean and tail of some durations, in whole ns. All are 0 for none.
struct Spread {
  std::int64_t mean = 0;
  std::int64_t p50 = 0;
  std::int64_t p90 = 0;
  std::int64_t p95 = 0;
  std::int64_t p99 = 0;
};

/// Percentile q is the sorted sample at index q (n - 1), interpolated linearly between two samples.
Spread spread_of(std::vector<std::int64_t> samples);

}  // namespace orrery
