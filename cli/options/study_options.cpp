#include "cli/options/option_values.h"
#include "cli/options/subcommands.h"

namespace orrery {
namespace {

/// `run_program` hands a study tool to Python before it parses anything, if it is the first word.
AfterParsing refuse_late_tool(const CLI::App& command) {
  return [&command] { throw usage_error("'" + command.get_name() + "' must be the first word"); };
}

AfterParsing declare_study_tool(CLI::App& command, CommandLine& /*line*/) {
  return refuse_late_tool(command);
}

}  // namespace

std::vector<Subcommand> study_subcommands() {
  return {{"sweep", "Run a grid of values for any keys; write a CSV file and plots", declare_study_tool},
          {"report", "Write one HTML page about one or more results", declare_study_tool},
          {"timeline", "Write chosen NPUs' operations as a trace for Perfetto", declare_study_tool}};
}

}  // namespace orrery
