#include "cli/predict.h"

#include <fmt/core.h>

#include <chrono>
#include <filesystem>
#include <optional>

#include "calibration/tables/run_table.h"
#include "cli/on_root.h"
#include "cli/prediction_text.h"
#include "cli/run_tables.h"
#include "cli/serving_prediction_text.h"
#include "support/pending_file.h"
#include "support/text/text.h"

namespace orrery {
namespace {

template <class Table>
void write_scenarios(const PredictOptions& options, const std::vector<typename Table::Run>& runs,
                     const typename Table::Method& method) {
  std::error_code fault;
  std::filesystem::create_directories(options.scenarios, fault);
  for (std::size_t row = 0; row < runs.size(); ++row) {
    const std::string path = fmt::format("{}/run-{}.yml", options.scenarios, row + 1);
    for (const std::string& other : {options.table, options.software, options.output})
      refuse_to_overwrite(other, path, "a scenario");
    write_whole_file(path, [&](std::ostream& stream) {
      stream << "# " << printable(runs[row].id) << "\n" << Table::scenario(runs[row], method);
    });
  }
}

template <class Table>
void predict_table(const Ranks& ranks, const PredictOptions& options, Console& console) {
  using namespace std::chrono_literals;
  std::optional<typename Table::Profile> profile;
  if (!options.software.empty()) profile = made_on_root(ranks, [&] { return Table::load(options.software); });
  const typename Table::Method method{profile, options.backend, options.simulates_every_gpu};
  const auto runs = read_runs_on_root<Table>(ranks, {options.table}, false, console);
  on_root(ranks, [&] {
    for (const std::string& input : {options.table, options.software})
      refuse_to_overwrite(input, options.output, "the predictions");
    const PendingFile trial(options.output);
    if (!options.scenarios.empty()) write_scenarios<Table>(options, runs, method);
  });

  auto next_report = std::chrono::steady_clock::now() + 10s;
  const auto results = Table::predict(ranks, runs, method, [&](std::size_t row) {
    if (!ranks.is_root() || std::chrono::steady_clock::now() < next_report) return;
    fmt::print(stderr, "orrery: at run {} of {}\n", row + 1, runs.size());
    next_report = std::chrono::steady_clock::now() + 10s;
  });
  on_root(ranks, [&] {
    write_whole_file(options.output, [&](std::ostream& stream) { stream << predictions_csv(runs, results); });
    if (const std::string misfits = memory_misfits(runs, results); !misfits.empty())
      console.on_warning(misfits);
    console.print(errors_by_model(runs, results, "measured") + fmt::format("{} written to {}\n",
                                                                           counted(runs.size(), "prediction"),
                                                                           printable(options.output)));
  });
}

}  // namespace

void predict_command(const Ranks& ranks, const PredictOptions& options, Console& console) {
  const bool serves =
      made_on_root(ranks, [&] { return kind_of_run_table(options.table) == RunKind::serving; });
  (serves ? predict_table<ServingTable> : predict_table<TrainingTable>)(ranks, options, console);
}

}  // namespace orrery
