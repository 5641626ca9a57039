#include "cli/plan.h"

#include <fmt/core.h>

#include <array>
#include <optional>

#include "calibration/planning/no_plan.h"
#include "calibration/planning/plan_folder.h"
#include "calibration/planning/scenario_edits.h"
#include "cli/plan_text.h"
#include "cli/stop_signals.h"
#include "simulation/inputs/load_configuration.h"
#include "support/text/text.h"

namespace orrery {
namespace {

void show_search_progress(Console& console, planning::Look look, std::size_t done, std::size_t most) {
  constexpr std::array doings = {"checking layouts", "estimating those that may win",
                                 "simulating the finalists"};
  if (!console.wants_progress()) return;
  console.show_progress(
      static_cast<double>(done) / static_cast<double>(std::max<std::size_t>(most, 1)),
      fmt::format("{}: {} of {}{} after {:.0f} s", doings.at(static_cast<std::size_t>(look)), done,
                  look == planning::Look::estimate ? "at most " : "", most, console.seconds()));
}

/// Those that `orrery run` would give.
void show_warnings_of(const std::string& scenario, Console& console) {
  Inputs inputs;
  inputs.scenario = scenario;
  Warnings warnings;
  load_configuration(Ranks::alone(), inputs, 1, warnings);
  for (const std::string& text : warnings.all()) console.on_warning(text);
}

void write_plan(const planning::Question& question, const planning::Planner& planner,
                const planning::SearchResult& result, const planning::PlanFolder& folder, Console& console) {
  const planning::SearchedLayout* best = result.best();
  if (best == nullptr) throw Error(ExitCode::bad_input, why_no_plan(question, result));
  const planning::Candidate keys = best->candidate.with(best->latest().load);
  const std::string scenario = "# The best layout that 'orrery plan' found for " +
                               printable(planner.subject()) + ".\n" +
                               planning::portable_yaml(question.scenario_with(keys), question.files);
  const std::string arguments = planner.launch_arguments(best->candidate);
  const planning::PlanTable table = planning::PlanTable::of(question, planner, result);
  folder.write(table, scenario, arguments);

  show_warnings_of(folder.path_of("best.yml"), console);
  for (const std::string& doubt : doubts_about(result)) console.on_warning(doubt);
  if (arguments.empty() && question.kind == "training")
    console.on_warning("Megatron-LM lacks the best layout's schedule, so megatron.txt is not written");
  console.print(labelled("Question", printable(planner.subject())) +
                plan_summary(question, planner, table, result) +
                labelled("Written", printable(folder.path_of("plans.csv")) + ", best.yml" +
                                        (arguments.empty() ? "" : ", megatron.txt")));
}

}  // namespace

void plan_command(const Ranks& ranks, const PlanOptions& options, Console& console) {
  end_on_stop_signals("orrery: stopped; the same command goes on from here\n");
  planning::Question question;
  std::unique_ptr<planning::Planner> planner;
  std::optional<planning::PlanFolder> folder;
  ranks.agree([&] {
    if (ranks.size() > 1 && options.jobs > 0)
      throw InputError({"--jobs"}, "has no use under a launcher, where each rank is a worker; leave it out");
    Warnings warnings;
    question = planning::Question::of(options.request, warnings);
    planner = make_planner(question);
    if (!ranks.is_root()) return;
    for (const std::string& text : warnings.all()) console.on_warning(text);
    folder.emplace(options.output, question);
  });

  planning::Workers workers(ranks, *planner, options.jobs > 0 ? options.jobs : planning::available_cores());
  planning::Journal journal(ranks, folder ? folder->path_of("trials.jsonl") : "", question);
  planning::SearchOptions how = options.search;
  how.on_progress = [&](planning::Look look, std::size_t done, std::size_t most) {
    if (ranks.is_root()) show_search_progress(console, look, done, most);
  };
  const planning::SearchResult result = search(question, *planner, workers, journal, how);
  ranks.agree([&] {
    if (folder) write_plan(question, *planner, result, *folder, console);
  });
}

}  // namespace orrery
