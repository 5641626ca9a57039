#pragma once

#include <map>
#include <tuple>

#include "calibration/profile.h"
#include "engine/sync/ranks.h"

namespace orrery {

/// Collective. Simulates the measured collective on the profile's links, and returns its
/// nanoseconds.
double predict(const Ranks& ranks, const Profile& profile, const Measurement& row);

/// Simulates each collective once, however often a log repeats it.
class Predictor {
 public:
  Predictor(const Ranks& ranks, const Profile& profile) : ranks_(ranks), profile_(profile) {}

  /// Collective.
  double nanoseconds(const Measurement& row) {
    const auto [known, is_new] = known_.try_emplace({row.servers, row.gpus, row.kind, row.bytes});
    if (is_new) known->second = predict(ranks_, profile_, row);
    return known->second;
  }

 private:
  const Ranks& ranks_;
  const Profile& profile_;
  std::map<std::tuple<std::uint32_t, std::uint32_t, CollectiveKind, Bytes>, double> known_;
};

}  // namespace orrery
