#include "cli/serving_prediction_text.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "cli/mean_error.h"
#include "support/text/csv_records.h"
#include "support/text/text.h"

namespace orrery {
namespace {

double milliseconds_of(const Percentiles& times) { return static_cast<double>(times.mean) / 1e6; }

}  // namespace

std::string predictions_csv(const std::vector<ServingRun>& runs, const std::vector<ServingSummary>& results) {
  const auto measured = [](double ms) { return ms > 0 ? fmt::format("{}", ms) : ""; };
  std::string text =
      "id,predicted_ttft_ms,predicted_tpot_ms,output_tokens_per_second_per_gpu,cache_peak,preemptions,fits,"
      "measured_ttft_ms,measured_tpot_ms\n";
  for (std::size_t row = 0; row < runs.size(); ++row) {
    const ServingSummary& one = results[row];
    text += fmt::format("{},{:.6f},{:.6f},{:.1f},{:.3f},{},{:d},{},{}\n", text_cell(runs[row].id),
                        milliseconds_of(one.first_token), milliseconds_of(one.token),
                        one.output_tokens_per_second_per_gpu, one.peak_cache, one.preemptions,
                        !runs[row].is_too_large, measured(runs[row].measured_first_token_ms),
                        measured(runs[row].measured_token_ms));
  }
  return text;
}

std::string errors_by_model(const std::vector<ServingRun>& runs, const std::vector<ServingSummary>& results,
                            const std::string& what) {
  std::map<std::string, MeanError> by_model;
  MeanError overall;
  std::vector<double> of_first_tokens;
  for (std::size_t row = 0; row < runs.size(); ++row) {
    if (runs[row].measured_first_token_ms > 0)
      of_first_tokens.push_back(
          std::abs(milliseconds_of(results[row].first_token) / runs[row].measured_first_token_ms - 1));
    if (runs[row].measured_token_ms == 0) continue;
    const double error = std::abs(milliseconds_of(results[row].token) / runs[row].measured_token_ms - 1);
    by_model[results[row].model].add(error);
    overall.add(error);
  }
  std::string text;
  for (const auto& [model, error] : by_model) text += error.line(printable(model));
  if (overall.rows > 0)
    text +=
        fmt::format("mean error of the time for each token on {} rows: {:.1f}%\n", what, overall.percent());
  if (of_first_tokens.empty()) return text;
  std::ranges::sort(of_first_tokens);
  const std::size_t count = of_first_tokens.size();
  return text + fmt::format("median error of the time to the first token on {} rows: {:.1f}%\n", what,
                            50 * (of_first_tokens[(count - 1) / 2] + of_first_tokens[count / 2]));
}

std::string memory_misfits(const std::vector<ServingRun>& runs,
                           const std::vector<ServingSummary>& /*results*/) {
  const auto first = std::ranges::find(runs, true, &ServingRun::is_too_large);
  if (first == runs.end()) return "";
  return fmt::format(
      "{}: this run does not fit in memory, and is simulated as if its cache held all its requests; "
      "the column 'fits' marks {} in all",
      first->place.text(), std::ranges::count(runs, true, &ServingRun::is_too_large));
}

}  // namespace orrery
