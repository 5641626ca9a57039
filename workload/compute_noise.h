#pragma once

#include <cstdint>
#include <map>
#include <vector>

#include "engine/spells.h"
#include "engine/time.h"
#include "support/fields.h"
#include "support/random.h"

namespace orrery {

/// NPUs that are picked at random, or are slow only for spells, or both.
struct Stragglers {
  static constexpr std::uint32_t drawn = UINT32_MAX;

  /// The only one, by its number within the job, unless each is `drawn` with probability `chance`.
  std::uint32_t npu = drawn;
  double chance = 0;
  double slowdown = 1;
  Spells spells;

  /// The draw has no state, so no rank holds a list.
  [[nodiscard]] bool include(std::uint32_t number) const {
    return npu == drawn ? random_share(spells.salt, Draw::stragglers, number) < chance : npu == number;
  }
  [[nodiscard]] bool are_always_slow() const { return spells.are_lasting() && spells.from == Instant(); }

  void serialize(auto& archive, unsigned /*version*/) {
    archive_fields(archive, npu, chance, slowdown, spells);
  }
};

/// Random jitter and stragglers, which make a job's compute times differ between NPUs.
struct ComputeNoise {
  std::uint64_t salt = 0;
  /// Each time is drawn uniformly from within this fraction of its nominal length. A phase may
  /// override it.
  double jitter = 0;
  /// The factors of the NPUs that are named and always slow, by number within the job.
  std::map<std::uint32_t, double> slowdowns;
  /// The others. All factors that hold for an NPU multiply.
  std::vector<Stragglers> stragglers;
  /// For a what-if: no operation has any, whatever its job or its phase says. Each rank sets it for itself.
  bool ignores_jitter = false;

  /// `operation` identifies one of the NPU's compute operations. The draw depends only on it, the
  /// NPU and the salt, so it is the same under any partition. Spells are left to `with_spells`.
  [[nodiscard]] Duration apply(Duration time, double own_jitter, std::uint32_t npu,
                               std::uint64_t operation) const {
    const double slowdown = slowdowns.empty() && stragglers.empty() ? 1 : factor_of(npu);
    if (ignores_jitter) own_jitter = 0;
    if (own_jitter == 0 && slowdown == 1) return time;
    const double factor = 1 + own_jitter * (2 * random_share(salt, npu, operation) - 1);
    return Duration::nearest_ps(time.ns() * factor * slowdown);
  }

  /// How long an operation of `time` takes if it begins at `start`. It changes pace as spells come and go.
  [[nodiscard]] Duration with_spells(Duration time, std::uint32_t npu, Instant start) const {
    return stragglers.empty() ? time : follow_spells(time, npu, start);
  }

  /// No NPU's times are ever multiplied by less, before jitter. It leaves a margin for rounding.
  [[nodiscard]] double least_factor() const;

 private:
  [[nodiscard]] double factor_of(std::uint32_t npu) const;
  [[nodiscard]] Duration follow_spells(Duration time, std::uint32_t npu, Instant start) const;
};

}  // namespace orrery
