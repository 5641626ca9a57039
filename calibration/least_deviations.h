#pragma once

#include <functional>
#include <vector>

namespace orrery {

/// A fit of a few parameters to many observations, some of them far off.
struct DeviationProblem {
  /// The deviation of each observation at a point.
  std::function<std::vector<double>(const std::vector<double>&)> deviations;
  /// What a unit of each deviation costs.
  std::vector<double> weights;
  /// The parameters' bounds. Each is scaled so that 0 is expected, give or take 1.
  std::vector<double> least;
  std::vector<double> most;
};

/// Minimises the weighted sum of the deviations' sizes, plus a cost for each parameter's distance from 0: the
/// most likely point under Laplace errors and a hyperbolic prior. It takes Levenberg-Marquardt steps from 0
/// on reweighted squares, with differences wide enough to span the small steps that a simulation may have.
std::vector<double> fit_least_deviations(const DeviationProblem& problem);

}  // namespace orrery
