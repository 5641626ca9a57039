#include "calibration/serving/serving_fit.h"

#include <cmath>
#include <map>
#include <optional>
#include <utility>

#include "calibration/least_deviations.h"
#include "calibration/scaled_constant.h"
#include "calibration/serving/recorded_run.h"
#include "calibration/shared_rows.h"
#include "workload/serving/serving_work.h"

namespace orrery {
namespace {

/// Some first tokens take seconds for reasons that no column shows, such as compiling kernels. So the further
/// one is off, the less it pulls.
double tamed(double deviation) {
  constexpr double corner = 0.4;
  return std::copysign(corner * std::log1p(std::abs(deviation) / corner), deviation);
}

/// The parameters are those of the usual constants, and then each release's steps from them.
class ServingFit {
 public:
  ServingFit(const Ranks& ranks, const std::vector<ServingRun>& runs, const serving::Software& start)
      : ranks_(ranks), runs_(runs), deviations_(2 * runs.size()) {
    for (const ProfileConstant<serving::Software>& constant : serving::Software::constants())
      constants_.emplace_back(constant, start);
    // Tables often have one run several times.
    std::map<std::pair<std::string, std::string>, std::vector<std::size_t>> alike;
    for (std::size_t row = 0; row < runs.size(); ++row)
      alike[{runs[row].release, runs[row].yaml}].push_back(row);
    for (auto& [key, rows] : alike) {
      if (releases_.empty() || releases_.back().name != key.first) releases_.push_back({key.first});
      distinct_.push_back({runs[rows[0]].configuration(start), releases_.size() - 1, std::move(rows)});
    }
  }

  serving::SoftwareProfile fit() {
    constexpr int recordings = 3;
    DeviationProblem problem = bounded_problem();
    problem.deviations = [this](const std::vector<double>& parameters) { return deviations_at(parameters); };
    std::vector<double> parameters(problem.least.size());
    for (int i = 0; i < recordings; ++i) {
      recorded_ = share_rows<RecordedRun>(ranks_, distinct_.size(), [&](std::size_t run) {
        return RecordedRun(distinct_[run].configuration, software_at(parameters, distinct_[run].release),
                           runs_[distinct_[run].rows[0]].has_own_count);
      });
      for (Release& release : releases_) release.priced_under.reset();
      parameters = fit_least_deviations(problem);
    }
    serving::SoftwareProfile profile{to_three_digits(software_at(parameters, std::nullopt))};
    for (std::size_t release = 0; releases_.size() > 1 && release < releases_.size(); ++release)
      profile.releases[releases_[release].name] = to_three_digits(software_at(parameters, release));
    return profile;
  }

 private:
  struct Release {
    std::string name;
    /// The software of its rows in `deviations_`.
    std::optional<serving::Software> priced_under = {};
  };

  struct DistinctRun {
    Configuration configuration;
    std::size_t release;
    std::vector<std::size_t> rows;
  };

  [[nodiscard]] DeviationProblem bounded_problem() const {
    constexpr double furthest_step = 20;
    DeviationProblem problem;
    for (const ScaledConstant<serving::Software>& scaled : constants_) {
      problem.least.push_back(scaled.parameter_at(scaled.constant.least));
      problem.most.push_back(scaled.parameter_at(scaled.constant.most));
    }
    const std::size_t count = constants_.size() * (releases_.size() > 1 ? releases_.size() + 1 : 1);
    problem.least.resize(count, -furthest_step);
    problem.most.resize(count, furthest_step);
    // Runs of one layout err alike, so each further one counts for less.
    constexpr double typical_token_error = 0.03;
    constexpr double typical_first_token_error = 0.045;
    std::map<std::pair<std::string, std::string>, double> of_layout;
    for (const ServingRun& run : runs_) ++of_layout[{run.release, run.layout}];
    for (const ServingRun& run : runs_) {
      const double share = 1 / std::sqrt(of_layout[{run.release, run.layout}]);
      problem.weights.insert(problem.weights.end(),
                             {share / typical_first_token_error, share / typical_token_error});
    }
    return problem;
  }

  [[nodiscard]] serving::Software software_at(const std::vector<double>& parameters,
                                              std::optional<std::size_t> release) const {
    serving::Software software;
    for (std::size_t i = 0; i < constants_.size(); ++i) {
      const double step =
          release && releases_.size() > 1 ? parameters[(*release + 1) * constants_.size() + i] : 0;
      software.*constants_[i].constant.member = constants_[i].value_at(parameters[i] + step);
    }
    return software;
  }

  std::vector<double> deviations_at(const std::vector<double>& parameters) {
    const auto deviation = [](double predicted, double measured) {
      return predicted > 0 && measured > 0 ? std::log(predicted / measured) : 0;
    };
    for (std::size_t release = 0; release < releases_.size(); ++release) {
      const serving::Software software = software_at(parameters, release);
      if (std::exchange(releases_[release].priced_under, software) == software) continue;
      for (std::size_t run = 0; run < distinct_.size(); ++run) {
        if (distinct_[run].release != release) continue;
        const ServingTimes times = recorded_[run].times_under(
            serving::ServingWork::of(distinct_[run].configuration.jobs[0])->setup, software);
        for (const std::size_t row : distinct_[run].rows) {
          deviations_[2 * row] = tamed(deviation(times.first_token_ms, runs_[row].measured_first_token_ms));
          deviations_[2 * row + 1] = deviation(times.token_ms, runs_[row].measured_token_ms);
        }
      }
    }
    return deviations_;
  }

  const Ranks& ranks_;
  const std::vector<ServingRun>& runs_;
  std::vector<ScaledConstant<serving::Software>> constants_;
  std::vector<Release> releases_;
  std::vector<DistinctRun> distinct_;
  /// By distinct run.
  std::vector<RecordedRun> recorded_;
  /// For each row, of the time to the first token and then of that for each further one.
  std::vector<double> deviations_;
};

}  // namespace

serving::SoftwareProfile fit_serving_profile(const Ranks& ranks, const std::vector<ServingRun>& runs,
                                             const serving::Software& start) {
  return ServingFit(ranks, runs, start).fit();
}

}  // namespace orrery
