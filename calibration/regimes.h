#pragma once

#include <array>
#include <vector>

namespace orrery {

/// A time that is `known` plus each of three unknown costs times its weight.
struct Sample {
  /// What regimes are ranges of.
  double size = 0;
  double time = 0;
  double known = 0;
  std::array<double, 3> weights{};
};

struct Regime {
  /// Infinite for the last.
  double up_to = 0;
  /// None is negative.
  std::array<double, 3> costs{};
};

/// At most three regimes, with the least mean relative error. Where costs cannot be told apart, the earlier
/// takes all. The last weight is the one that grows with the size.
std::vector<Regime> fit_regimes(std::vector<Sample> samples);

}  // namespace orrery
