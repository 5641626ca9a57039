#include "cli/calibrate_software.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "calibration/steps/software_fit.h"
#include "calibration/steps/step_prediction.h"
#include "cli/predict.h"
#include "cli/prediction_text.h"
#include "support/pending_file.h"
#include "support/text/text.h"
#include "workload/training/software_file.h"

namespace orrery {
namespace {

std::map<std::string, std::size_t> tally(const std::vector<TrainingRun>& runs,
                                         std::string TrainingRun::*column) {
  std::map<std::string, std::size_t> counts;
  for (const TrainingRun& run : runs) ++counts[run.*column];
  return counts;
}

std::string commonest_generation(const std::vector<TrainingRun>& runs) {
  const std::map<std::string, std::size_t> counts = tally(runs, &TrainingRun::generation);
  return std::ranges::max_element(counts, {}, [](const auto& entry) { return entry.second; })->first;
}

void check_software_options(const CalibrateOptions& options, const std::vector<TrainingRun>& runs,
                            const std::string& profile) {
  const RunHints& hints = options.hints;
  if (!hints.collective.empty() ||
      options.most_gpus + hints.gpus + hints.nodes + hints.gpus_per_node + hints.gpus_per_domain > 0) {
    throw InputError({options.files[0]},
                     "is a table of training runs, which takes only --output, --software, --holdout and "
                     "--predictions; leave out the other options");
  }
  if (options.holdout && tally(runs, &TrainingRun::model).size() < 2)
    throw InputError({options.files[0]},
                     "has only one 'model', and --holdout leaves out each in turn; add runs of another");
  for (const auto& [output, what] :
       {std::pair(profile, "the profile"), {options.predictions, "the predictions"}}) {
    if (output.empty()) continue;
    for (const std::string& input : options.files) refuse_to_overwrite(input, output, what);
    const PendingFile trial(output);
  }
  if (options.predictions.empty()) return;
  refuse_to_overwrite(options.software, options.predictions, "the predictions");
  if (!profile.empty() && is_same_file(profile, options.predictions))
    throw InputError({profile}, "is the profile too; give the predictions a name of their own");
}

bool is_far_off(const std::vector<TrainingRun>& runs, const std::vector<TrainingSummary>& steps) {
  std::size_t far = 0;
  for (std::size_t row = 0; row < runs.size(); ++row)
    far += std::abs(static_cast<double>(steps[row].step_ns) / 1e9 / runs[row].measured_seconds - 1) > 0.25
               ? 1
               : 0;
  return 2 * far > runs.size();
}

/// Each model's runs, under a profile that is fitted to the others'.
std::vector<TrainingSummary> predict_held_out(const Ranks& ranks, const std::vector<TrainingRun>& runs,
                                              const Software& start) {
  std::vector<TrainingSummary> steps(runs.size());
  for (const auto& entry : tally(runs, &TrainingRun::model)) {
    std::vector<TrainingRun> fitted;
    std::vector<TrainingRun> tested;
    for (const TrainingRun& run : runs) (run.model == entry.first ? tested : fitted).push_back(run);
    const std::vector<TrainingSummary> of_model =
        predict_steps(ranks, tested, {fit_software(ranks, fitted, start)});
    for (std::size_t row = 0, next = 0; row < runs.size(); ++row) {
      if (runs[row].model == entry.first) steps[row] = of_model[next++];
    }
  }
  return steps;
}

}  // namespace

void calibrate_software(const Ranks& ranks, const CalibrateOptions& options, Console& console) {
  const auto on_root = [&](const auto& act) {
    ranks.agree([&] {
      if (ranks.is_root()) act();
    });
  };
  const std::vector<TrainingRun> runs = read_runs_on_root(ranks, options.files, true, console);
  const std::string origin = options.software.empty() ? commonest_generation(runs) : options.software;
  const Software start = load_software_on_root(ranks, origin);
  const std::string profile = options.output.empty() && !options.holdout ? "software.yml" : options.output;
  on_root([&] {
    check_software_options(options, runs, profile);
    if (tally(runs, &TrainingRun::stack).size() > 1 || tally(runs, &TrainingRun::generation).size() > 1)
      console.on_warning(
          "the runs are of several stacks or generations of GPU, so the profile is a compromise; fit each "
          "apart");
  });

  std::vector<TrainingSummary> steps;
  if (!profile.empty()) {
    const Software fitted = fit_software(ranks, runs, start);
    const std::string remark =
        fmt::format("Fitted to {} of {}, starting from {}.", counted(runs.size(), "run"),
                    counted(tally(runs, &TrainingRun::model).size(), "model"), origin);
    on_root([&] {
      write_whole_file(profile, [&](std::ostream& stream) { stream << software_text(fitted, remark); });
      console.print(fmt::format("{}\n  written to {}\n", printable(remark), printable(profile)));
    });
    if (!options.holdout) steps = predict_steps(ranks, runs, {fitted});
  }
  if (options.holdout) steps = predict_held_out(ranks, runs, start);
  on_root([&] {
    if (!options.predictions.empty())
      write_whole_file(options.predictions,
                       [&](std::ostream& stream) { stream << predictions_csv(runs, steps); });
    if (!options.holdout && is_far_off(runs, steps))
      console.on_warning(
          "even the fitted profile is over 25% from most runs; check that 'step_seconds' is in seconds, or "
          "give more runs");
    console.print(errors_by_model(runs, steps, options.holdout ? "held-out" : "fitted"));
  });
}

}  // namespace orrery
