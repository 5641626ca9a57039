#include <fmt/format.h>

#include <memory>

#include "calibration/planning/scenario_edits.h"
#include "cli/launcher.h"
#include "cli/options/input_options.h"
#include "cli/options/option_values.h"
#include "cli/options/output_options.h"
#include "cli/options/subcommands.h"
#include "cli/plan.h"
#include "network/topology/topology.h"
#include "simulation/inputs/machines/presets.h"
#include "support/text/quantities.h"
#include "workload/gpus/gpu.h"

namespace orrery {
namespace {

/// An option for a key of the job. `kind` is empty if both kinds have that key.
void add_job_option(CLI::App& command, planning::Request& request, const std::string& option,
                    const std::string& path, const std::string& kind, const std::string& type,
                    const char* help) {
  const auto take = [=, &request](const std::string& value) {
    if (!kind.empty() && !request.kind.empty() && kind != request.kind)
      throw CLI::ValidationError(option, "is for " + kind + ", and another option is for " + request.kind +
                                             "; leave out one of them");
    if (!kind.empty()) request.kind = kind;
    request.job_options.push_back({option, path, value});
  };
  command.add_option_function<std::string>(option, take, help)->type_name(type);
}

void add_share_option(CLI::App& command, const std::string& option, std::optional<double>& share,
                      const char* help) {
  const auto take = [option, &share](const std::string& text) {
    share = read_share(planning::map_with(option.substr(2), text, option).entries()[0]);
  };
  command.add_option_function<std::string>(option, take, help)->type_name("SHARE");
}

/// In the form of CLI11's own choices, but left to the scenario's reader to check.
std::string choices_for_the_shell(const char* type, const std::vector<std::string_view>& names) {
  return fmt::format("{}:{{{}}}", type, fmt::join(names, ","));
}

void add_question_options(CLI::App& command, planning::Request& request) {
  std::vector<std::string_view> machines;
  for (const Preset& preset : presets()) machines.push_back(preset.name);
  command.option_defaults()
      ->group("The machine and the model")
      ->multi_option_policy(CLI::MultiOptionPolicy::TakeLast);
  add_file(command, "--scenario", request.scenario,
           "Its machine, and the keys of its job that are no layout");
  command.add_option("--job", request.job, "Its job to plan (the first that trains or serves)")
      ->type_name("NAME");
  command.add_option("--machine", request.machine, "A preset (the GPU's own)")
      ->type_name(choices_for_the_shell("PRESET", machines));
  command.add_option("--gpu", request.gpu, "Its GPUs (the machine's)")
      ->type_name(choices_for_the_shell("NAME", gpu_names()));
  command.add_option("--gpus", request.gpus, "How many the job has")->check(CLI::Range(1U, max_npus));
  add_job_option(command, request, "--model", "model", "", "NAME|FILE",
                 "A preset such as llama3-70b, or a config.json");
  add_job_option(command, request, "--precision", "precision", "",
                 choices_for_the_shell("NAME", {"bf16", "fp8", "fp4"}), "Of the matrix products (bf16)");
  add_job_option(command, request, "--software", "software", "", "NAME|FILE",
                 "A software profile (that of the GPU's generation)");
  add_set_option(command, request.settings);

  command.option_defaults()->group("Training");
  add_job_option(command, request, "--global-batch", "global-batch", "training", "N",
                 "The sequences of a step");
  add_job_option(command, request, "--sequence", "sequence", "training", "N", "The tokens of a sequence");
  add_job_option(command, request, "--tokens", "tokens", "training", "N",
                 "Of the whole training, such as 15T, for its days (1T)");
  add_share_option(command, "--headroom", request.headroom,
                   "Of a GPU's memory, what a layout must leave free (5%)");

  command.option_defaults()->group("Serving");
  add_job_option(command, request, "--input-tokens", "requests.input", "serving", "N",
                 "Of a prompt; or a map, such as '{mean: 1500}'");
  add_job_option(command, request, "--output-tokens", "requests.output", "serving", "N",
                 "Of an answer, likewise");
  add_job_option(command, request, "--first-token", "objectives.first-token", "serving", "TIME",
                 "The objective for the first token, such as 1s");
  add_job_option(command, request, "--each-token", "objectives.token", "serving", "TIME",
                 "That for each further one, such as 30ms");
  add_job_option(command, request, "--rate", "requests.rate", "serving", "RATE",
                 "Such as 100/s: the summary says how many GPUs that needs");
  add_share_option(command, "--attainment", request.attainment,
                   "Of the requests, those that must meet the objectives (90%)");
}

void add_search_options(CLI::App& command, PlanOptions& options) {
  command.option_defaults()->group("The search");
  command
      .add_option("--pin", options.request.pins, "Give a key of the job only these values; may be repeated")
      ->type_name("KEY=A,B,...")
      ->allow_extra_args(false)
      ->multi_option_policy(CLI::MultiOptionPolicy::TakeAll);
  command.add_option("--backend", options.request.backend, "The network model of the finalists (flow)")
      ->transform(backend_name());
  CLI::Option* finalists =
      command
          .add_option("--finalists", options.search.finalists,
                      "So many are simulated in full; up to four times as many if contention hurts (6)")
          ->check(CLI::Range(1, 1 << 20));
  command.add_flag("--exhaustive", options.search.is_exhaustive, "Simulate every layout that fits in full")
      ->excludes(finalists);
  command.add_option("--jobs", options.jobs, "Layouts at a time (one for each core)")
      ->check(CLI::Range(1, 1 << 12));
  command.add_option("--output", options.output, "For plans.csv, best.yml and megatron.txt (plan)")
      ->type_name("FOLDER");
}

}  // namespace

AfterParsing declare_plan(CLI::App& command, CommandLine& line) {
  const auto options = std::make_shared<PlanOptions>();
  add_question_options(command, options->request);
  add_search_options(command, *options);
  const CLI::Option* launcher =
      command
          .add_option("--launcher",
                      "Search under this, such as 'srun -n 64 --mpi=pmix'; each rank is a worker")
          ->type_name("COMMAND")
          ->excludes("--jobs");
  add_progress_option(command, line.console);
  return [options, launcher, &line] {
    if (launcher->count() > 0) start_again_under(launcher->as<std::string>(), "--launcher", line.words);
    line.action = [options](const Ranks& ranks, const CommandLine&, Console& console) {
      plan_command(ranks, *options, console);
    };
  };
}

}  // namespace orrery
