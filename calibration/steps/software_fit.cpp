#include "calibration/steps/software_fit.h"

#include <cmath>
#include <map>
#include <memory>

#include "calibration/least_deviations.h"
#include "calibration/scaled_constant.h"
#include "calibration/shared_rows.h"
#include "calibration/steps/rehearsals.h"
#include "calibration/steps/replay.h"
#include "workload/training/training_work.h"

namespace orrery {
namespace {

/// A run that is predicted again and again. Its collectives are the same under any software.
class RepeatedRun {
 public:
  explicit RepeatedRun(const Configuration& configuration)
      : setup_(TrainingWork::of(configuration.jobs[0])->setup()), rehearsals_(configuration, 0) {}

  double seconds(const Software& software) {
    setup_.software = software;
    return replay_step(plan_step(setup_), rehearsals_)[0].all().ns() / 1e9;
  }

 private:
  TrainingSetup setup_;
  Rehearsals rehearsals_;
};

// Runs of one model err alike, and so do those of one stack, so each further one counts for less.
std::vector<double> weights_of_runs(const std::vector<TrainingRun>& runs) {
  constexpr double typical_error = 0.04;
  // Among several stacks, one says as much of the usual software as this many runs.
  constexpr double runs_of_a_stack = 2;
  std::map<std::pair<std::string, std::string>, double> of_model;
  for (const TrainingRun& run : runs) ++of_model[{run.stack, run.model}];
  std::map<std::string, double> of_stack;
  for (const auto& [model, count] : of_model) of_stack[model.first] += std::sqrt(count);
  std::vector<double> weights;
  weights.reserve(runs.size());
  for (const TrainingRun& run : runs) {
    const double share = of_stack.size() > 1 ? runs_of_a_stack / of_stack[run.stack] : 1;
    weights.push_back(share / std::sqrt(of_model[{run.stack, run.model}]) / typical_error);
  }
  return weights;
}

}  // namespace

Software fit_software(const Ranks& ranks, const std::vector<TrainingRun>& runs, const Software& start) {
  DeviationProblem problem;
  std::vector<ScaledConstant<Software>> constants;
  for (const ProfileConstant<Software>& constant : Software::constants()) {
    const ScaledConstant<Software>& scaled = constants.emplace_back(constant, start);
    problem.least.push_back(scaled.parameter_at(constant.least));
    problem.most.push_back(scaled.parameter_at(constant.most));
  }
  const auto software_at = [&](const std::vector<double>& parameters) {
    Software software;
    for (std::size_t i = 0; i < constants.size(); ++i)
      software.*constants[i].constant.member = constants[i].value_at(parameters[i]);
    return software;
  };

  // Tables often have one run several times.
  std::map<std::string, std::size_t> numbers;
  std::vector<const TrainingRun*> distinct;
  for (const TrainingRun& run : runs) {
    if (numbers.try_emplace(run.yaml, distinct.size()).second) distinct.push_back(&run);
  }
  std::vector<std::unique_ptr<RepeatedRun>> repeated(distinct.size());
  problem.weights = weights_of_runs(runs);
  problem.deviations = [&](const std::vector<double>& parameters) {
    const Software software = software_at(parameters);
    const std::vector<double> seconds = share_rows<double>(ranks, distinct.size(), [&](std::size_t row) {
      if (!repeated[row]) repeated[row] = std::make_unique<RepeatedRun>(distinct[row]->configuration({}));
      return repeated[row]->seconds(software);
    });
    std::vector<double> deviations;
    deviations.reserve(runs.size());
    for (const TrainingRun& run : runs)
      deviations.push_back(seconds[numbers[run.yaml]] / run.measured_seconds - 1);
    return deviations;
  };

  return to_three_digits(software_at(fit_least_deviations(problem)));
}

}  // namespace orrery
