#include "cli/options/output_options.h"

#include "cli/options/option_values.h"

namespace orrery {

void add_output_options(CLI::App& command, CommandLine& line) {
  command.option_defaults()->group("Output");
  command.add_option("--output", line.run.output, "The HDF5 file to write (results.h5)")->type_name("FILE");
  command.add_flag("--results-only", line.run.writes_results_only, "Leave out ns-3's logs and memory traces");
  command.add_flag("--per-npu", line.console.per_npu, "Print ASTRA-sim's lines for each NPU");
  add_progress_option(command, line.console);
}

void add_progress_option(CLI::App& command, ConsoleOptions& console) {
  command.add_option("--progress", console.progress, "How to show progress (auto: a bar on a terminal)")
      ->check(CLI::IsMember({"auto", "bar", "lines", "none"}));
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

void protect_files_from_logs(CommandLine& line) {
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
}

void apply_default_log_folder(ConsoleOptions& console) {
  console.has_default_folder = console.format == LogFormat::astra_sim && console.logging_folder.empty();
  if (console.has_default_folder) console.logging_folder = "log";
}

}  // namespace orrery
