#include "cli/predict.h"

#include <fmt/core.h>

#include <chrono>
#include <filesystem>

#include "calibration/steps/step_prediction.h"
#include "cli/prediction_text.h"
#include "engine/sync/broadcast.h"
#include "support/pending_file.h"
#include "support/text/text.h"
#include "workload/training/software_file.h"

namespace orrery {
namespace {

void write_scenarios(const PredictOptions& options, const std::vector<TrainingRun>& runs,
                     const PredictionMethod& method) {
  std::error_code fault;
  std::filesystem::create_directories(options.scenarios, fault);
  for (std::size_t row = 0; row < runs.size(); ++row) {
    const std::string path = fmt::format("{}/run-{}.yml", options.scenarios, row + 1);
    for (const std::string& other : {options.table, options.software, options.output})
      refuse_to_overwrite(other, path, "a scenario");
    write_whole_file(path, [&](std::ostream& stream) {
      stream << "# " << printable(runs[row].id) << "\n" << runs[row].scenario(method.software);
    });
  }
}

}  // namespace

std::vector<TrainingRun> read_runs_on_root(const Ranks& ranks, const std::vector<std::string>& paths,
                                           bool needs_times, Console& console) {
  std::vector<TrainingRun> runs;
  ranks.agree([&] {
    if (!ranks.is_root()) return;
    Warnings warnings;
    runs = read_training_runs(paths, needs_times, warnings);
    for (const std::string& text : warnings.all()) console.on_warning(text);
  });
  broadcast(ranks, runs);
  return runs;
}

Software load_software_on_root(const Ranks& ranks, const std::string& name_or_path) {
  Software software;
  ranks.agree([&] {
    if (ranks.is_root()) software = load_software(name_or_path);
  });
  broadcast(ranks, software);
  return software;
}

void predict_command(const Ranks& ranks, const PredictOptions& options, Console& console) {
  using namespace std::chrono_literals;
  PredictionMethod method{{}, options.backend, options.simulates_every_gpu};
  if (!options.software.empty()) method.software = load_software_on_root(ranks, options.software);
  const std::vector<TrainingRun> runs = read_runs_on_root(ranks, {options.table}, false, console);
  ranks.agree([&] {
    if (!ranks.is_root()) return;
    for (const std::string& input : {options.table, options.software})
      refuse_to_overwrite(input, options.output, "the predictions");
    const PendingFile trial(options.output);
    if (!options.scenarios.empty()) write_scenarios(options, runs, method);
  });

  auto next_report = std::chrono::steady_clock::now() + 10s;
  const std::vector<TrainingSummary> steps = predict_steps(ranks, runs, method, [&](std::size_t row) {
    if (!ranks.is_root() || std::chrono::steady_clock::now() < next_report) return;
    fmt::print(stderr, "orrery: at run {} of {}\n", row + 1, runs.size());
    next_report = std::chrono::steady_clock::now() + 10s;
  });
  ranks.agree([&] {
    if (!ranks.is_root()) return;
    write_whole_file(options.output, [&](std::ostream& stream) { stream << predictions_csv(runs, steps); });
    if (const std::string misfits = memory_misfits(runs, steps); !misfits.empty())
      console.on_warning(misfits);
    console.print(errors_by_model(runs, steps, "measured") + fmt::format("{} written to {}\n",
                                                                         counted(runs.size(), "prediction"),
                                                                         printable(options.output)));
  });
}

}  // namespace orrery
