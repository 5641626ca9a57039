#pragma once

#include <map>
#include <tuple>

#include "calibration/profile.h"
#include "engine/sync/ranks.h"

namespace orrery {

/// Simulates measured collectives on a profile's links: each once, however often a log repeats it.
class Predictor {
 public:
  Predictor(const Ranks& ranks, const Profile& profile) : ranks_(ranks), profile_(profile) {}

  /// Collective.
  double nanoseconds(const Measurement& row);

 private:
  const Ranks& ranks_;
  const Profile& profile_;
  std::map<std::tuple<std::uint32_t, std::uint32_t, CollectiveKind, Bytes>, double> known_;
};

}  // namespace orrery
