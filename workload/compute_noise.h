#pragma once

#include <algorithm>
#include <cstdint>
#include <map>

#include "engine/time.h"
#include "support/random.h"

namespace orrery {

/// Random jitter and stragglers, which make a job's compute times differ between NPUs.
struct ComputeNoise {
  std::uint64_t salt = 0;
  /// Each time is drawn uniformly from within this fraction of its nominal length. A phase may
  /// override it.
  double jitter = 0;
  /// The stragglers' factors, by NPU number within the job.
  std::map<std::uint32_t, double> slowdowns;

  /// `operation` identifies one of the NPU's compute operations. The draw depends only on it, the
  /// NPU and the salt, so it is the same under any partition.
  [[nodiscard]] Duration apply(Duration time, double own_jitter, std::uint32_t npu,
                               std::uint64_t operation) const {
    const auto straggler = slowdowns.find(npu);
    if (own_jitter == 0 && straggler == slowdowns.end()) return time;
    const double factor = 1 + own_jitter * (2 * random_share(salt, npu, operation) - 1);
    return Duration::nearest_ps(time.ns() * factor * (straggler == slowdowns.end() ? 1 : straggler->second));
  }

  /// No NPU's times are multiplied by less, before jitter. It leaves a margin for rounding.
  [[nodiscard]] double least_factor() const {
    double least = 1;
    for (const auto& [npu, factor] : slowdowns) least = std::min(least, factor);
    return least * (1 - 1e-9);
  }
};

}  // namespace orrery
