#include "simulation/results/spread.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace orrery {

Spread spread_of(std::vector<std::int64_t> samples) {
  if (samples.empty()) return {};
  std::ranges::sort(samples);
  const auto percentile = [&](double share) {
    const double rank = share * static_cast<double>(samples.size() - 1);
    const std::int64_t below = samples[static_cast<std::size_t>(rank)];
    const std::int64_t above = samples[static_cast<std::size_t>(std::ceil(rank))];
    return below + std::llround(static_cast<double>(above - below) * (rank - std::floor(rank)));
  };
  const __int128_t sum = std::accumulate(samples.begin(), samples.end(), __int128_t{0});
  return {static_cast<std::int64_t>(sum / std::ssize(samples)), percentile(0.5), percentile(0.9),
          percentile(0.95), percentile(0.99)};
}

}  // namespace orrery
