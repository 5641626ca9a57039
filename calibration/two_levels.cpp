#include "calibration/two_levels.h"

#include <algorithm>
#include <cmath>

namespace orrery {
namespace {

/// Slows the levels until they take `target`. Where it can, it makes the outer one the slower at every
/// size, because only then is the time linear.
TwoLevels two_levels_with(int chunks, const LinearTime& target, const LinearTime& inner,
                          const LinearTime& outer, double usual_inner_efficiency) {
  constexpr double least_efficiency = 0.0002;
  const double slope = target.ns_per_byte;
  const double inner_slope = std::max(
      inner.ns_per_byte, std::min({inner.ns_per_byte / usual_inner_efficiency, slope * chunks / (chunks + 1),
                                   chunks * (slope - outer.ns_per_byte)}));
  const double outer_slope =
      std::max(outer.ns_per_byte, std::min(slope - inner_slope / chunks, chunks * (slope - inner_slope)));
  TwoLevels levels{chunks, inner_slope > 0 ? inner.ns_per_byte / inner_slope : usual_inner_efficiency,
                   std::max(outer.ns_per_byte / outer_slope, least_efficiency)};
  const double slower_ns = std::max(inner.fixed_ns, outer.fixed_ns);
  if (chunks > 1 && inner.ns_per_byte <= outer_slope) levels.outer_delay_ns = slower_ns - outer.fixed_ns;
  levels.fixed_cost_ns = std::max(
      target.fixed_ns - inner.fixed_ns - outer.fixed_ns - levels.outer_delay_ns - (chunks - 1) * slower_ns,
      0.0);
  return levels;
}

double two_levels_time(const TwoLevels& levels, const LinearTime& inner, const LinearTime& outer,
                       double bytes) {
  const double inner_ns = inner.at(bytes / levels.chunks / levels.inner_efficiency);
  const double outer_ns = outer.at(bytes / levels.chunks / levels.outer_efficiency) + levels.outer_delay_ns;
  return levels.fixed_cost_ns + inner_ns + outer_ns + (levels.chunks - 1) * std::max(inner_ns, outer_ns);
}

}  // namespace

TwoLevels two_levels_for(const LinearTime& target, std::span<const double> sizes, const LinearTime& inner,
                         const LinearTime& outer, double usual_inner_efficiency) {
  // More chunks cost a simulation more, so they must be clearly better.
  constexpr double least_gain = 0.005;
  TwoLevels best;
  double least_error = INFINITY;
  for (const int chunks : {4, 2, 1, 8, 16, 32}) {
    const TwoLevels levels = two_levels_with(chunks, target, inner, outer, usual_inner_efficiency);
    double error = 0;
    for (const double bytes : sizes)
      error += std::abs(two_levels_time(levels, inner, outer, bytes) / target.at(bytes) - 1);
    if (error + least_gain * static_cast<double>(sizes.size()) >= least_error) continue;
    best = levels;
    least_error = error;
  }
  return best;
}

}  // namespace orrery
