#include "cli/command_line.h"

#include <CLI/CLI.hpp>

#include "cli/keys.h"
#include "cli/program_names.h"
#include "cli/study_tools.h"
#include "network/backend_models.h"
#include "simulation/version.h"
#include "support/error.h"
#include "support/text/quantities.h"
#include "support/text/text.h"
#include "support/text/text_file.h"
#include "system/system_config.h"
#include "workload/script/scripted_work.h"

namespace orrery {
namespace {

Error usage_error(const std::string& message) {
  return {ExitCode::bad_input, message + "; see 'orrery COMMAND --help'"};
}

CLI::Validator number_from(double least, double most, const std::string& wording) {
  const auto complain = [=](const std::string& text) {
    const std::optional<double> number = parse_number(text);
    return number && *number >= least && *number <= most ? "" : in_quotes(text) + " is not " + wording;
  };
  return {complain, ""};
}

/// Scripts that build a command in a variable pass its quotation marks on.
std::string without_quotes(const std::string& path) {
  const bool is_quoted =
      path.size() >= 2 && path.front() == path.back() && (path[0] == '"' || path[0] == '\'');
  return is_quoted && !file_exists(path) ? path.substr(1, path.size() - 2) : path;
}

void add_file(CLI::App& command, const std::string& name, std::string& path, const std::string& help) {
  const auto none_if_empty = [](const std::string& text) {
    const std::string bare = without_quotes(text);
    return bare == "empty" ? "" : bare;
  };
  command.add_option(name, path, help)->type_name("FILE")->transform(none_if_empty);
}

void add_input_options(CLI::App& command, Inputs& inputs) {
  command.option_defaults()->group("Inputs")->multi_option_policy(CLI::MultiOptionPolicy::TakeLast);
  add_file(command, "--scenario", inputs.scenario,
           "One YAML file for the network, system and jobs, instead of the files below");
  command
      .add_option("--workload-configuration", inputs.workload,
                  "Chakra traces: NPU n runs PREFIX.n.et. Or a text workload")
      ->type_name("PREFIX")
      ->transform(without_quotes);
  add_file(command, "--system-configuration", inputs.system, "System JSON");
  add_file(command, "--network-configuration", inputs.network, "Network YAML, or an ns-3 configuration");
  add_file(command, "--logical-topology-configuration", inputs.logical_topology,
           "JSON with the dimensions that collectives follow");
  add_file(command, "--network-topology", inputs.network_topology,
           "A topology in place of an ns-3 configuration's TOPOLOGY_FILE");
  add_file(command, "--comm-group-configuration", inputs.groups, "Communicator groups JSON, or 'empty'");

  add_file(command, "--remote-memory-configuration", inputs.remote_memory, "Remote memory JSON, or 'empty'");
  command.add_flag("--same-trace", inputs.same_trace, "Run the one trace given as the workload on every NPU");
  command.add_option("--num-passes", inputs.passes, "How often a text workload repeats (1)")
      ->check(CLI::Range(1U, max_steps));
  command
      .add_option("--workload-dialect", inputs.dialect,
                  "Whose rules a text workload follows (default: told from it)")
      ->transform(CLI::IsMember({"astra-sim", "simai"}, CLI::ignore_case));

  command
      .add_option("--set", inputs.settings,
                  "Change a key of the inputs, such as jobs.0.steps=3; may be repeated")
      ->type_name("KEY=VALUE")
      ->allow_extra_args(false)
      ->multi_option_policy(CLI::MultiOptionPolicy::TakeAll);

  command.option_defaults()->group("Model");
  command
      .add_option("--backend", inputs.backend,
                  "Network model (default: the scenario's; packet for ns-3's files; else analytical)")
      ->transform(CLI::IsMember(backend_models().names(), CLI::ignore_case));
  command
      .add_option_function<std::int64_t>(
          "--seed", [&](std::int64_t seed) { inputs.seed = seed; },
          "For all random choices (default: the scenario's, or 0)")
      ->check(number_from(0, 9e18, "a whole number from 0"));
  command
      .add_option("--num-queues-per-dim", inputs.queues_per_dimension, "Stream queues in each dimension (1)")
      ->check(CLI::Range(1U, SystemConfig::max_queues));
  const CLI::Validator scale = number_from(0, 1e9, "a factor from 0 to 1e9");
  command.add_option("--injection-scale", inputs.injection_scale, "Multiplies the endpoint delay")
      ->check(scale);
  command.add_option("--compute-scale", inputs.compute_scale, "Multiplies compute times")->check(scale);
  command
      .add_option("--comm-scale", inputs.communication_scale,
                  "Multiplies the sizes of collectives and messages")
      ->check(scale);
  command
      .add_option("--rendezvous-protocol", inputs.rendezvous,
                  "Data waits for its receiver's go-ahead (false)")
      ->expected(0, 1)
      ->default_str("true")
      ->type_name("true|false");
  add_file(command, "--partition", inputs.partition, "The rank of each NPU, one a line (default: automatic)");
  command
      .add_option("--trace-npus", inputs.traced_npus, "Record the operations of these NPUs, such as 0,4-7")
      ->type_name("LIST");
}

void add_output_options(CLI::App& command, CommandLine& line) {
  command.option_defaults()->group("Output");
  command.add_option("--output", line.run.output, "The HDF5 file to write (results.h5)")->type_name("FILE");
  command.add_flag("--results-only", line.run.writes_results_only, "Leave out ns-3's logs and memory traces");
  command.add_flag("--per-npu", line.console.per_npu, "Print ASTRA-sim's lines for each NPU");
  command.add_option("--progress", line.console.progress, "How to show progress (auto: a bar on a terminal)")
      ->check(CLI::IsMember({"auto", "bar", "lines", "none"}));
}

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

void require_checkpoint(const RunOptions& options) {
  if (options.checkpoint.empty() && options.checkpoint_every + options.wall_limit > 0)
    throw usage_error("--checkpoint-every and --wall-limit need --checkpoint FILE");
}

void add_logging_options(CLI::App& command, ConsoleOptions& console) {
  command.option_defaults()->group("Logging");
  const auto set_format = [&console](const std::string& name) {
    console.format = name == "astra-sim" ? LogFormat::astra_sim : LogFormat::orrery;
  };
  command
      .add_option_function<std::string>(
          "--log-format", set_format,
          "astra-sim prints ASTRA-sim's log in place of the summary, and writes the folder 'log'")
      ->transform(CLI::IsMember({"orrery", "astra-sim"}, CLI::ignore_case));
  command.add_option("--logging-folder", console.logging_folder, "Also write log.log and err.log there")
      ->type_name("FOLDER")
      ->transform(without_quotes);
  add_file(command, "--logging-configuration", console.logging_configuration,
           "Also log to the file sinks of this spdlog TOML file");
}

void add_calibrate_options(CLI::App& command, CalibrateOptions& options) {
  command.add_option("FILE", options.files, "Output of nccl-tests, or a CSV of collectives or of runs")
      ->required();
  command
      .add_option("--output", options.output,
                  "The profile to write (profile.yml or software.yml; none if rows are held out)")
      ->type_name("FILE");
  CLI::Option* holdout = command.add_flag(
      "--holdout", options.holdout,
      "Fit on every other size, or leave out each model or layout in turn; simulate the rest");
  command
      .add_option("--fit-up-to", options.most_gpus,
                  "Fit on runs of at most this many GPUs; simulate the larger")
      ->check(CLI::Range(2U, max_npus))
      ->excludes(holdout);
  command.add_option("--predictions", options.predictions, "Write simulated and measured times as CSV")
      ->type_name("FILE");
  command
      .add_option("--software", options.software,
                  "For a table of runs: the profile to start from (that of their GPUs)")
      ->type_name("NAME|FILE");
  command.add_option("--collective", options.hints.collective,
                     "The test that a log is of, if it does not say");
  command.add_option("--gpus", options.hints.gpus, "The GPUs that a test ran on, if its file does not tell")
      ->check(CLI::Range(2U, max_npus));
  command
      .add_option("--nodes", options.hints.nodes, "The nodes that a test ran on, if its file does not tell")
      ->check(CLI::Range(1U, max_npus));
  command
      .add_option("--gpus-per-node", options.hints.gpus_per_node,
                  "In place of --nodes, for runs of several sizes")
      ->check(CLI::Range(1U, max_npus))
      ->excludes("--nodes");
  command
      .add_option("--gpus-per-domain", options.hints.gpus_per_domain,
                  "The GPUs that NVLink joins, if more than a node's (72 for GB200 and GB300)")
      ->check(CLI::Range(1U, max_npus));
}

void add_predict_options(CLI::App& command, PredictOptions& options) {
  command.add_option("TABLE", options.table, "A CSV of training or serving runs")->required();
  command
      .add_option("--software", options.software,
                  "A profile from 'calibrate' (default: that of each run's GPU)")
      ->type_name("NAME|FILE");
  command.add_option("--output", options.output, "The CSV to write (predictions.csv)")->type_name("FILE");
  command
      .add_option("--backend", options.backend, "Network model (analytical); any other simulates every GPU")
      ->transform(CLI::IsMember(backend_models().names(), CLI::ignore_case));
  command.add_flag("--every-gpu", options.simulates_every_gpu, "Take no shortcut");
  command.add_option("--scenarios", options.scenarios, "Also write each run's scenario there")
      ->type_name("FOLDER");
}

void require_inputs(const Inputs& inputs) {
  if (!inputs.scenario.empty()) {
    if (inputs.passes != 1 || !inputs.dialect.empty())
      throw usage_error(
          "in a scenario, give a job 'steps' and 'dialect' in place of --num-passes and --workload-dialect");
    if ((inputs.workload + inputs.system + inputs.network + inputs.groups + inputs.remote_memory +
         inputs.logical_topology + inputs.network_topology)
            .empty() &&
        !inputs.same_trace)
      return;
    throw usage_error(
        "--scenario describes the whole study, so it cannot go with ASTRA-sim's files; name them inside it");
  }
  if (inputs.workload.empty()) throw usage_error("--scenario or --workload-configuration is required");
  if (inputs.system.empty()) throw usage_error("--system-configuration is required");
  if (inputs.network.empty()) throw usage_error("--network-configuration is required");
}

void refuse_extras(const CLI::App& command) {
  if (command.remaining().empty()) return;
  const std::string extra = command.remaining().front();
  std::vector<std::string> names;
  for (const CLI::Option* option : command.get_options()) names.push_back(option->get_name());
  for (const CLI::App* subcommand : command.get_subcommands({})) names.push_back(subcommand->get_name());
  const std::vector<std::string_view> known(names.begin(), names.end());
  const std::string meant(likely_meant(extra.substr(0, extra.find('=')), known));
  throw usage_error(in_quotes(extra) + " is not expected here" +
                    (meant.empty() ? "" : " (the nearest is " + meant + ")"));
}

/// An unset variable in a script leaves one, and CLI11 would take the next option for the value.
void refuse_empty_values(const std::vector<std::string>& words) {
  for (const std::string& word : words) {
    if (word.starts_with("--") && word.find('=') == word.size() - 1)
      throw usage_error(in_quotes(word) + " has no value; give one, or leave the option out");
  }
}

std::string shell_words(const std::vector<std::string>& words) {
  std::string line;
  for (const std::string& word : words) {
    const bool is_plain = !word.empty() && std::ranges::all_of(word, [](unsigned char letter) {
      return std::isalnum(letter) != 0 ||
             std::string_view("-_./=:,+").find(static_cast<char>(letter)) != std::string_view::npos;
    });
    line += line.empty() ? "" : " ";
    line += is_plain ? word : "'" + CLI::detail::find_and_replace(word, "'", "'\\''") + "'";
  }
  return line;
}

}  // namespace

CommandLine parse_command_line(int argc, char** argv) {
  CommandLine line;
  std::vector<std::string> words(argv, argv + argc);
  line.run.command_line = shell_words(words);
  const std::vector<std::string> implied = words_implied_by(words[0]);
  words.erase(words.begin());

  CLI::App app("Orrery: a parallel simulator of AI training clusters.", "orrery");
  app.allow_extras()->require_subcommand(0, 1);
  app.set_version_flag("--version", "orrery " + std::string(version()));
  CLI::App& run = *app.add_subcommand("run", "Simulate, print a summary and write the results");
  add_input_options(run, line.inputs);
  add_output_options(run, line);
  add_stop_options(run, line.run);
  add_logging_options(run, line.console);
  CLI::App& resumption = *app.add_subcommand("resume", "Go on from a checkpoint, on any number of ranks");
  resumption
      .add_option("CHECKPOINT", line.resumed, "It is also where later ones go, unless --checkpoint is given")
      ->required();
  add_output_options(resumption, line);
  add_stop_options(resumption, line.run);
  add_logging_options(resumption, line.console);
  CLI::App& check =
      *app.add_subcommand("check", "Validate the inputs and show the partition; simulate nothing");
  check.add_option("--ranks", line.planned_ranks, "Plan for this many ranks (default: those running)")
      ->check(CLI::Range(1, 1 << 16));
  add_input_options(check, line.inputs);
  add_output_options(check, line);
  add_logging_options(check, line.console);
  CLI::App& calibrate = *app.add_subcommand(
      "calibrate", "Fit a hardware profile to measured collectives, or a software profile to runs");
  add_calibrate_options(calibrate, line.calibrate);
  CLI::App& predict = *app.add_subcommand("predict", "Simulate each training or serving run in a table");
  add_predict_options(predict, line.predict);
  std::string section;
  CLI::App& keys =
      *app.add_subcommand("keys", "List the keys of scenarios and system files, with their defaults");
  keys.add_option("SECTION", section, "Such as packet or topology.torus (default: all)");
  // These are only listed: `run_program` hands them to Python before it parses anything.
  for (const StudyTool& tool : study_tools)
    app.add_subcommand(std::string(tool.name), std::string(tool.summary));
  app.footer("'orrery OPTIONS' is 'orrery run --per-npu OPTIONS', which takes an ASTRA-sim command line.");

  if (words.empty()) throw Error(ExitCode::bad_input, "no command given\n\n" + app.help());
  refuse_empty_values(words);
  const bool starts_with_option =
      words[0].starts_with('-') && words[0] != "--help" && words[0] != "-h" && words[0] != "--version";
  const bool stands_in = starts_with_option && !implied.empty();
  if (stands_in) {
    words.insert(words.begin(), implied.begin(), implied.end());
  } else if (starts_with_option && words[0].starts_with("--")) {
    words.insert(words.begin(), {"run", "--per-npu"});
  }
  try {
    std::ranges::reverse(words);
    app.parse(words);
  } catch (const CLI::Success& request) {
    std::ostringstream text;
    app.exit(request, text);
    line.text = text.str();
    return line;
  } catch (const CLI::ParseError& fault) {
    throw usage_error(printable(fault.what()));
  }
  refuse_extras(app);
  if (stands_in) line.console.ignored_words = run.remaining();
  if (!stands_in) refuse_extras(run);
  refuse_extras(check);
  refuse_extras(keys);
  if (keys.parsed()) {
    line.text = key_tables(section);
    return line;
  }
  refuse_extras(calibrate);
  refuse_extras(predict);
  if (calibrate.parsed() || predict.parsed()) {
    line.command = predict.parsed() ? Command::predict : Command::calibrate;
    return line;
  }
  refuse_extras(resumption);
  const Inputs& inputs = line.inputs;
  line.console.other_files = {inputs.scenario,
                              inputs.workload,
                              inputs.system,
                              inputs.network,
                              inputs.logical_topology,
                              inputs.network_topology,
                              inputs.groups,
                              inputs.remote_memory,
                              inputs.partition,
                              line.resumed,
                              line.run.output,
                              line.run.checkpoint,
                              line.console.logging_configuration};
  line.console.has_default_folder =
      line.console.format == LogFormat::astra_sim && line.console.logging_folder.empty() && !check.parsed();
  if (line.console.has_default_folder) line.console.logging_folder = "log";
  if (resumption.parsed()) {
    if (resumption.count("--output") == 0) line.run.output.clear();
    if (line.run.checkpoint.empty()) line.run.checkpoint = line.resumed;
    line.command = Command::resume;
    return line;
  }
  require_inputs(line.inputs);
  require_checkpoint(line.run);
  line.command = check.parsed() ? Command::check : Command::run;
  return line;
}

}  // namespace orrery
