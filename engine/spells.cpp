#include "engine/spells.h"

#include <algorithm>
#include <cmath>

#include "support/normal_variate.h"
#include "support/random.h"

namespace orrery {
namespace {

/// The spells that have begun by some time: how many, when the last did, and when the next will.
struct Starts {
  std::int64_t count = 0;
  Instant last;
  Instant next;
};

/// The sum of `count` exponential times of mean 1, by the method of Marsaglia and Tsang (2000).
double gamma_variate(std::int64_t count, std::uint64_t key) {
  std::uint64_t draws = 0;
  const auto uniform = [&] { return (static_cast<double>(random_bits(key, draws++) >> 12) + 0.5) * 0x1p-52; };
  if (count == 1) return -std::log(uniform());
  const double d = static_cast<double>(count) - 1.0 / 3;
  for (;;) {
    // The order of a call's arguments is the compiler's.
    const double for_radius = uniform();
    const double normal = normal_variate(for_radius, uniform());
    const double root = 1 + normal / std::sqrt(9 * d);
    const double v = root * root * root;
    if (v > 0 && std::log(uniform()) < normal * normal / 2 + d * (1 - v + std::log(v))) return d * v;
  }
}

// The time in order before spell n is the sum of n exponential gaps. Instead of adding them up one by one,
// this draws the sums of blocks that double in size, and halves the block that holds `time`: given a sum,
// the share of its first half has a beta distribution. Each draw is keyed by the spell that it places, so
// all searches see the same spells.
Starts random_starts(const Spells& spells, std::uint64_t key, Instant time) {
  struct Point {
    std::int64_t number = 0;
    double ps_in_order = 0;
  };
  const auto start_of = [&](const Point& point) {
    constexpr double latest_ps = 9.2e18;
    const double ps_in_spells =
        static_cast<double>(point.number - 1) * static_cast<double>(spells.length.ps());
    if (point.ps_in_order + ps_in_spells >= latest_ps) return Instant::never();
    return capped_sum(spells.from, Duration::from_ps(static_cast<std::int64_t>(point.ps_in_order)) +
                                       spells.length * (point.number - 1));
  };
  const double mtbf_ps = spells.mtbf_ns * Duration::ps_per_ns;
  Point low;
  Point high{1, mtbf_ps * gamma_variate(1, key)};
  while (start_of(high) <= time) {
    low = high;
    high.number *= 2;
    high.ps_in_order += mtbf_ps * gamma_variate(low.number, random_bits(key, high.number));
  }
  for (std::int64_t half = low.number / 2; half > 0; half /= 2) {
    Point middle{low.number + half};
    const double first = gamma_variate(half, random_bits(key, middle.number, 0));
    const double share = first / (first + gamma_variate(half, random_bits(key, middle.number, 1)));
    middle.ps_in_order =
        std::min(high.ps_in_order, low.ps_in_order + (high.ps_in_order - low.ps_in_order) * share);
    (start_of(middle) <= time ? low : high) = middle;
  }
  return {low.number, low.number > 0 ? start_of(low) : Instant(), start_of(high)};
}

Starts regular_starts(const Spells& spells, std::uint64_t key, Instant time) {
  const std::int64_t period = spells.period.ps();
  const auto offset = static_cast<std::int64_t>(spells.is_staggered && period > 0 ? key % period : 0);
  const Instant first = capped_sum(spells.from, Duration::from_ps(offset));
  if (time < first) return {0, Instant(), first};
  if (period == 0) return {1, first, Instant::never()};
  const std::int64_t periods = (time - first).ps() / period;
  const Instant last = first + spells.period * periods;
  return {periods + 1, last, capped_sum(last, spells.period)};
}

}  // namespace

Spells::Phase Spells::phase_at(std::uint64_t subject, Instant time) const {
  const std::uint64_t key = random_bits(salt, subject);
  const Instant latest_start = std::min(time, Instant::from_ps(until.ps() - 1));
  const Starts starts =
      mtbf_ns > 0 ? random_starts(*this, key, latest_start) : regular_starts(*this, key, latest_start);
  const Instant end = starts.count > 0 ? capped_sum(starts.last, length) : Instant();
  if (time < end) return {true, starts.last, end, starts.count};
  return {false, end, starts.next < until ? starts.next : Instant::never(), starts.count};
}

}  // namespace orrery
