#include "cli/options/input_options.h"
#include "cli/options/option_values.h"
#include "cli/options/output_options.h"
#include "cli/options/subcommands.h"
#include "cli/run.h"
#include "simulation/what_ifs.h"
#include "support/text/quantities.h"

namespace orrery {
namespace {

void add_stop_options(CLI::App& command, RunOptions& options) {
  command.option_defaults()->group("Stopping");
  command
      .add_option("--checkpoint", options.checkpoint,
                  "Save the state here; Ctrl-C, SIGUSR1 and SIGTERM save it and exit 4")
      ->type_name("FILE");
  const CLI::Validator seconds = number_from(1e-6, 1e9, "a number of seconds above 0");
  command.add_option("--checkpoint-every", options.checkpoint_every, "Save it this often")
      ->type_name("SECONDS")
      ->check(seconds);
  command.add_option("--wall-limit", options.wall_limit, "Save it and exit 4 after this long")
      ->type_name("SECONDS")
      ->check(seconds);
  const auto set_limit = [&options](const std::string& text) {
    const double nanoseconds = parse_nanoseconds(text).value_or(0);
    if (nanoseconds < 1 || nanoseconds > 1e15)
      throw CLI::ValidationError("--until", "give a time such as 5ms");
    options.until = Instant() + Duration::nearest_ps(nanoseconds);
  };
  command
      .add_option_function<std::string>("--until", set_limit,
                                        "End at this simulated time, with partial results")
      ->type_name("TIME");
}

void add_what_if_option(CLI::App& command, RunOptions& options) {
  const auto take = [&options](const std::vector<std::string>& names) {
    const bool wants_all = std::ranges::count(names, "all") > 0;
    options.what_ifs = wants_all ? what_if_names() : names;
  };
  std::vector<std::string> choices = what_if_names();
  choices.emplace_back("all");
  command
      .add_option_function<std::vector<std::string>>(
          "--what-if", take,
          "Then repeat the run with twice a bandwidth, or without a hindrance, and rank the gains")
      ->type_name("LIST")
      ->delimiter(',')
      ->expected(0, CLI::detail::expected_max_vector_size)
      ->default_str("all")
      ->multi_option_policy(CLI::MultiOptionPolicy::TakeAll)
      ->transform(CLI::IsMember(choices, CLI::ignore_case));
}

void require_checkpoint(const RunOptions& options) {
  if (options.checkpoint.empty() && options.checkpoint_every + options.wall_limit > 0)
    throw usage_error("--checkpoint-every and --wall-limit need --checkpoint FILE");
}

}  // namespace

AfterParsing declare_run(CLI::App& command, CommandLine& line) {
  add_input_options(command, line.inputs);
  add_what_if_option(command, line.run);
  add_output_options(command, line);
  add_stop_options(command, line.run);
  add_logging_options(command, line.console);
  return [&line] {
    require_inputs(line.inputs);
    require_checkpoint(line.run);
    protect_files_from_logs(line);
    apply_default_log_folder(line.console);
    line.action = run_command;
  };
}

AfterParsing declare_resume(CLI::App& command, CommandLine& line) {
  command
      .add_option("CHECKPOINT", line.resumed, "It is also where later ones go, unless --checkpoint is given")
      ->required();
  add_output_options(command, line);
  add_stop_options(command, line.run);
  add_logging_options(command, line.console);
  return [&command, &line] {
    protect_files_from_logs(line);
    apply_default_log_folder(line.console);
    if (command.count("--output") == 0) line.run.output.clear();
    if (line.run.checkpoint.empty()) line.run.checkpoint = line.resumed;
    line.action = resume_command;
  };
}

}  // namespace orrery
