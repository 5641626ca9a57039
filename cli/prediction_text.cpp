#include "cli/prediction_text.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "cli/mean_error.h"
#include "support/text/csv_records.h"
#include "support/text/text.h"

namespace orrery {
namespace {

double seconds_of(std::int64_t ns) { return static_cast<double>(ns) / 1e9; }

}  // namespace

std::string predictions_csv(const std::vector<TrainingRun>& runs, const std::vector<TrainingSummary>& steps) {
  std::string text =
      "id,predicted_step_seconds,tokens_per_second_per_gpu,predicted_mfu,compute_seconds,bubble_seconds";
  for (const std::string_view kind : parallel_kind_names) text += fmt::format(",{}_seconds", kind);
  text += ",memory_bytes,fits,measured_step_seconds\n";
  for (std::size_t row = 0; row < runs.size(); ++row) {
    const TrainingSummary& step = steps[row];
    text += fmt::format("{},{:.9f},{:.1f},{:.4f},{:.9f},{:.9f}", text_cell(runs[row].id),
                        seconds_of(step.step_ns), step.tokens_per_second_per_gpu, step.mfu,
                        seconds_of(step.compute_ns), seconds_of(step.bubble_ns));
    for (const std::int64_t ns : step.exposed_ns) text += fmt::format(",{:.9f}", seconds_of(ns));
    text += fmt::format(",{},{:d},{}\n", step.memory, step.memory <= step.capacity,
                        runs[row].measured_seconds > 0 ? fmt::format("{}", runs[row].measured_seconds) : "");
  }
  return text;
}

std::string errors_by_model(const std::vector<TrainingRun>& runs, const std::vector<TrainingSummary>& steps,
                            const std::string& what) {
  std::map<std::string, MeanError> by_model;
  MeanError overall;
  for (std::size_t row = 0; row < runs.size(); ++row) {
    if (runs[row].measured_seconds == 0) continue;
    const double error = std::abs(seconds_of(steps[row].step_ns) / runs[row].measured_seconds - 1);
    by_model[steps[row].model].add(error);
    overall.add(error);
  }
  if (overall.rows == 0) return "";
  std::string text;
  for (const auto& [model, error] : by_model) text += error.line(printable(model));
  return text + fmt::format("mean error on {} rows: {:.1f}%\n", what, overall.percent());
}

std::string memory_misfits(const std::vector<TrainingRun>& runs, const std::vector<TrainingSummary>& steps) {
  const auto is_too_large = [](const TrainingSummary& step) { return step.memory > step.capacity; };
  const auto first = std::ranges::find_if(steps, is_too_large);
  if (first == steps.end()) return "";
  return fmt::format(
      "{}: this run needs {} a GPU, and does not fit; the column 'fits' marks {} in all. "
      "'orrery check' on a run's scenario, from --scenarios, says what would mend it",
      runs[first - steps.begin()].place.text(), format_bytes(first->memory),
      std::ranges::count_if(steps, is_too_large));
}

}  // namespace orrery
