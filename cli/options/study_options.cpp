#include "cli/options/input_options.h"
#include "cli/options/option_values.h"
#include "cli/options/subcommands.h"

// Python parses these commands, and `run_program` hands them over before it parses anything. They are
// declared here for the completion and the man page, which are made without Python; tests/cli/shell_test.py
// holds them to the tools' own help.
namespace orrery {
namespace {

CLI::Option* list_option(CLI::App& command, const char* name, const char* value, const std::string& help) {
  return command.add_option(name)->description(help)->type_name(value);
}

void list_launcher(CLI::App& command) {
  list_option(command, "--launcher", "COMMAND",
              "Put this in front of each run, such as 'mpirun -np 4' or 'srun -n 64'");
}

AfterParsing refuse_late_tool(const CLI::App& command) {
  return [&command] { throw usage_error("'" + command.get_name() + "' must be the first word"); };
}

AfterParsing declare_sweep(CLI::App& command, CommandLine& line) {
  list_option(command, "--vary", "KEY=A,B,...",
              "A key as for --set, or an input option without its dashes, such as backend")
      ->required()
      ->take_all();
  list_option(command, "--with", "KEY=A,B,...", "A key that changes in step with the --vary before it")
      ->take_all();
  list_option(command, "--output", "FOLDER", "Where it all goes (sweep)");
  list_option(command, "-j,--jobs", "N", "Runs at a time (default: one for each core, or 1 with a launcher)");
  list_launcher(command);
  list_option(command, "--timeout", "SECONDS", "A run that takes longer counts as failed");
  command.footer("All other options go to 'orrery run'. Points that are already done are skipped.");
  add_input_options(command, line.inputs);
  return refuse_late_tool(command);
}

AfterParsing declare_report(CLI::App& command, CommandLine& /*line*/) {
  list_option(command, "RESULTS", "FILE", "HDF5 files, or the folder of a sweep")->required()->expected(-1);
  list_option(command, "--output", "FILE", "The page to write (report.html)");
  list_option(command, "--only", "KEY=A,B,...",
              "Of a sweep, only the points with one of these values; may be repeated")
      ->take_all();
  return refuse_late_tool(command);
}

AfterParsing declare_timeline(CLI::App& command, CommandLine& /*line*/) {
  list_option(command, "RESULTS", "FILE", "The HDF5 file of a run")->required();
  list_option(command, "--npus", "LIST", "Such as 0,4-7 (default: a few, the last and the slowest)");
  list_option(command, "--output", "FILE", "The trace to write (timeline.json)");
  list_launcher(command);
  return refuse_late_tool(command);
}

}  // namespace

std::vector<Subcommand> study_subcommands() {
  return {{"sweep", "Run a grid of values for any keys; write a CSV file and plots", declare_sweep},
          {"report", "Write one HTML page about one or more results", declare_report},
          {"timeline", "Write chosen NPUs' operations as a trace for Perfetto", declare_timeline}};
}

}  // namespace orrery
