#include "cli/calibrate_software.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "calibration/tables/run_table.h"
#include "cli/on_root.h"
#include "cli/prediction_text.h"
#include "cli/run_tables.h"
#include "cli/serving_prediction_text.h"
#include "support/pending_file.h"
#include "support/text/text.h"

namespace orrery {
namespace {

template <class Run>
std::map<std::string, std::size_t> tally(const std::vector<Run>& runs, std::string Run::*column) {
  std::map<std::string, std::size_t> counts;
  for (const Run& run : runs) ++counts[run.*column];
  return counts;
}

std::string commonest(const std::map<std::string, std::size_t>& counts) {
  return std::ranges::max_element(counts, {}, [](const auto& entry) { return entry.second; })->first;
}

void check_software_options(const CalibrateOptions& options, const std::string& profile) {
  const RunHints& hints = options.hints;
  if (!hints.collective.empty() ||
      options.most_gpus + hints.gpus + hints.nodes + hints.gpus_per_node + hints.gpus_per_domain > 0) {
    throw InputError({options.files[0]},
                     "is a table of runs, which takes only --output, --software, --holdout and "
                     "--predictions; leave out the other options");
  }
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

template <class Table>
bool is_far_off(const std::vector<typename Table::Run>& runs,
                const std::vector<typename Table::Result>& results) {
  std::size_t far = 0;
  for (std::size_t row = 0; row < runs.size(); ++row)
    far += std::abs(Table::over_measured(runs[row], results[row]) - 1) > 0.25 ? 1 : 0;
  return 2 * far > runs.size();
}

/// The runs of each model or layout, under a profile that is fitted to the others.
template <class Table>
std::vector<typename Table::Result> predict_held_out(const Ranks& ranks,
                                                     const std::vector<typename Table::Run>& runs,
                                                     const typename Table::Profile& start) {
  std::vector<typename Table::Result> results(runs.size());
  for (const auto& entry : tally(runs, Table::held_out)) {
    std::vector<typename Table::Run> fitted;
    std::vector<typename Table::Run> tested;
    for (const auto& run : runs) (run.*Table::held_out == entry.first ? tested : fitted).push_back(run);
    const auto of_tested = Table::predict(ranks, tested, {Table::fit(ranks, fitted, start)}, {});
    for (std::size_t row = 0, next = 0; row < runs.size(); ++row) {
      if (runs[row].*Table::held_out == entry.first) results[row] = of_tested[next++];
    }
  }
  return results;
}

template <class Table>
void calibrate_table(const Ranks& ranks, const CalibrateOptions& options, Console& console) {
  using Run = typename Table::Run;
  const std::vector<Run> runs = read_runs_on_root<Table>(ranks, options.files, true, console);
  const std::string origin =
      options.software.empty() ? commonest(tally(runs, Table::origin)) : options.software;
  const auto start = made_on_root(ranks, [&] { return Table::load(origin); });
  const std::string profile = options.output.empty() && !options.holdout ? "software.yml" : options.output;
  on_root(ranks, [&] {
    check_software_options(options, profile);
    if (options.holdout && tally(runs, Table::held_out).size() < 2) {
      throw InputError(
          {options.files[0]},
          fmt::format("has only one {}, and --holdout leaves out each in turn; add runs of another",
                      Table::held_out_name));
    }
    if (tally(runs, &Run::stack).size() > 1 || tally(runs, Table::origin).size() > 1)
      console.on_warning(
          "the runs are of several stacks or generations of GPU, so the profile is a compromise; fit each "
          "apart");
  });

  std::vector<typename Table::Result> results;
  if (!profile.empty()) {
    const auto fitted = Table::fit(ranks, runs, start);
    const std::string remark =
        fmt::format("Fitted to {} of {}, starting from {}.", counted(runs.size(), "run"),
                    counted(tally(runs, &Run::model).size(), "model"), origin);
    on_root(ranks, [&] {
      write_whole_file(profile, [&](std::ostream& stream) { stream << Table::text(fitted, remark); });
      console.print(fmt::format("{}\n  written to {}\n", printable(remark), printable(profile)));
    });
    if (!options.holdout) results = Table::predict(ranks, runs, {fitted}, {});
  }
  if (options.holdout) results = predict_held_out<Table>(ranks, runs, start);
  on_root(ranks, [&] {
    if (!options.predictions.empty())
      write_whole_file(options.predictions,
                       [&](std::ostream& stream) { stream << predictions_csv(runs, results); });
    if (!options.holdout && is_far_off<Table>(runs, results))
      console.on_warning(
          fmt::format("even the fitted profile is over 25% from most runs; check that {}, or give more runs",
                      Table::unit_of_times));
    console.print(errors_by_model(runs, results, options.holdout ? "held-out" : "fitted"));
  });
}

}  // namespace

void calibrate_software(const Ranks& ranks, const CalibrateOptions& options, Console& console) {
  const bool serves =
      made_on_root(ranks, [&] { return kind_of_run_table(options.files[0]) == RunKind::serving; });
  (serves ? calibrate_table<ServingTable> : calibrate_table<TrainingTable>)(ranks, options, console);
}

}  // namespace orrery
