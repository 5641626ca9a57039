#pragma once

// What `predict` and `calibrate` do differently for training runs and for serving runs.

#include <string>
#include <vector>

#include "calibration/serving/serving_fit.h"
#include "calibration/serving/serving_prediction.h"
#include "calibration/steps/software_fit.h"
#include "calibration/steps/step_prediction.h"
#include "cli/console.h"
#include "cli/on_root.h"
#include "workload/training/software_file.h"

namespace orrery {

struct TrainingTable {
  using Run = TrainingRun;
  using Result = TrainingSummary;
  using Profile = Software;
  using Method = PredictionMethod;

  static constexpr auto read = read_training_runs;
  static constexpr auto load = load_software;
  static constexpr auto predict = predict_steps;
  static constexpr auto fit = fit_software;
  static constexpr auto text = software_text;
  /// The profile that a fit starts from, and what `--holdout` leaves out in turn.
  static constexpr auto origin = &Run::generation;
  static constexpr auto held_out = &Run::model;
  static constexpr const char* held_out_name = "'model'";
  static constexpr const char* unit_of_times = "'step_seconds' is in seconds";

  static std::string scenario(const Run& run, const Method& method) { return run.scenario(method.software); }
  static double over_measured(const Run& run, const Result& result) {
    return static_cast<double>(result.step_ns) / 1e9 / run.measured_seconds;
  }
};

struct ServingTable {
  using Run = ServingRun;
  using Result = ServingSummary;
  using Profile = serving::SoftwareProfile;
  using Method = ServingMethod;

  static constexpr auto read = read_serving_runs;
  static constexpr auto load = serving::load_profile;
  static constexpr auto predict = predict_servings;
  static constexpr auto origin = &Run::profile_of_gpu;
  static constexpr auto held_out = &Run::layout;
  static constexpr const char* held_out_name = "layout";
  static constexpr const char* unit_of_times = "'tpot_ms' is in milliseconds";

  static Profile fit(const Ranks& ranks, const std::vector<Run>& runs, const Profile& start) {
    return fit_serving_profile(ranks, runs, start.usual);
  }
  static std::string text(const Profile& profile, const std::string& remark) { return profile.text(remark); }
  static std::string scenario(const Run& run, const Method& method) {
    return run.scenario(method.software_of(run));
  }
  static double over_measured(const Run& run, const Result& result) {
    return run.measured_token_ms > 0 ? static_cast<double>(result.token.mean) / 1e6 / run.measured_token_ms
                                     : 1;
  }
};

/// Collective. The root reads the tables, and shows their warnings.
template <class Table>
std::vector<typename Table::Run> read_runs_on_root(const Ranks& ranks, const std::vector<std::string>& paths,
                                                   bool needs_times, Console& console) {
  return made_on_root(ranks, [&] {
    Warnings warnings;
    std::vector<typename Table::Run> runs = Table::read(paths, needs_times, warnings);
    for (const std::string& text : warnings.all()) console.on_warning(text);
    return runs;
  });
}

}  // namespace orrery
