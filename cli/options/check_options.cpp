#include "cli/check.h"
#include "cli/options/input_options.h"
#include "cli/options/output_options.h"
#include "cli/options/subcommands.h"

namespace orrery {

AfterParsing declare_check(CLI::App& command, CommandLine& line) {
  command.add_option("--ranks", line.planned_ranks, "Plan for this many ranks (default: those running)")
      ->check(CLI::Range(1, 1 << 16));
  add_input_options(command, line.inputs);
  add_output_options(command, line);
  add_logging_options(command, line.console);
  return [&line] {
    require_inputs(line.inputs);
    protect_files_from_logs(line);
    line.needs_joined_tasks = false;
    line.action = check_command;
  };
}

}  // namespace orrery
