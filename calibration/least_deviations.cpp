#include "calibration/least_deviations.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace orrery {
namespace {

using Reals = std::vector<double>;

/// The size of a deviation, rounded off near 0 so that it has a slope.
double smooth_size(double deviation) {
  constexpr double corner = 0.02;
  return std::sqrt(deviation * deviation + corner * corner);
}

/// Half the square near 0, but only the size far from it, so that clear evidence can move a parameter far.
double prior_cost(double parameter) { return std::sqrt(1 + parameter * parameter); }

struct FitPoint {
  Reals parameters;
  Reals deviations;
  double cost = 0;

  FitPoint(const DeviationProblem& problem, Reals at)
      : parameters(std::move(at)), deviations(problem.deviations(parameters)) {
    for (const double parameter : parameters) cost += prior_cost(parameter) - 1;
    for (std::size_t i = 0; i < deviations.size(); ++i)
      cost += problem.weights[i] * smooth_size(deviations[i]);
  }
};

/// Each row holds an equation's coefficients and then its right side. The matrix is positive definite.
Reals solve_equations(std::vector<Reals> rows) {
  for (std::size_t pivot = 0; pivot < rows.size(); ++pivot) {
    for (std::size_t row = 0; row < rows.size(); ++row) {
      const double factor = row == pivot ? 0 : rows[row][pivot] / rows[pivot][pivot];
      for (std::size_t column = pivot; column <= rows.size(); ++column)
        rows[row][column] -= factor * rows[pivot][column];
    }
  }
  Reals solution;
  for (std::size_t row = 0; row < rows.size(); ++row) solution.push_back(rows[row].back() / rows[row][row]);
  return solution;
}

/// By parameter and observation.
std::vector<Reals> slopes_at(const DeviationProblem& problem, const FitPoint& point, double step) {
  std::vector<Reals> slopes;
  for (std::size_t i = 0; i < point.parameters.size(); ++i) {
    Reals moved = point.parameters;
    const double change =
        moved[i] + step > problem.most[i] || moved[i] + step < problem.least[i] ? -step : step;
    moved[i] += change;
    Reals& slope = slopes.emplace_back(problem.deviations(moved));
    for (std::size_t row = 0; row < slope.size(); ++row)
      slope[row] = (slope[row] - point.deviations[row]) / change;
  }
  return slopes;
}

Reals damped_step(const DeviationProblem& problem, const FitPoint& point, const std::vector<Reals>& slopes,
                  double damping) {
  const std::size_t count = slopes.size();
  std::vector<Reals> equations(count, Reals(count + 1));
  for (std::size_t i = 0; i < count; ++i) {
    equations[i][i] = 1 / prior_cost(point.parameters[i]) + damping;
    equations[i][count] = -point.parameters[i] / prior_cost(point.parameters[i]);
    for (std::size_t row = 0; row < point.deviations.size(); ++row) {
      const double weighted = slopes[i][row] * problem.weights[row] / smooth_size(point.deviations[row]);
      if (weighted == 0) continue;
      for (std::size_t j = 0; j < count; ++j) equations[i][j] += weighted * slopes[j][row];
      equations[i][count] -= weighted * point.deviations[row];
    }
    // A parameter that presses against its bound stays there.
    constexpr double immovable = 1e12;
    if (equations[i][count] > 0 ? point.parameters[i] >= problem.most[i]
                                : point.parameters[i] <= problem.least[i])
      equations[i][i] = immovable;
  }
  Reals next = solve_equations(std::move(equations));
  for (std::size_t i = 0; i < count; ++i)
    next[i] = std::clamp(point.parameters[i] + next[i], problem.least[i], problem.most[i]);
  return next;
}

}  // namespace

std::vector<double> fit_least_deviations(const DeviationProblem& problem) {
  constexpr int most_rounds = 30;
  constexpr double least_gain = 0.001;
  FitPoint best(problem, Reals(problem.least.size()));
  // The differences are taken upwards and downwards in turn. It ends once neither way gains.
  double step = 0.2;
  for (int round = 0, idle_rounds = 0; round < most_rounds && idle_rounds < 2; ++round, step = -step) {
    const std::vector<Reals> slopes = slopes_at(problem, best, step);
    const FitPoint start = best;
    for (const double damping : {0.0, 3.0, 30.0, 300.0}) {
      FitPoint tried(problem, damped_step(problem, start, slopes, damping));
      if (tried.cost < best.cost) best = std::move(tried);
    }
    idle_rounds = best.cost > (1 - least_gain) * start.cost ? idle_rounds + 1 : 0;
  }
  return best.parameters;
}

}  // namespace orrery
