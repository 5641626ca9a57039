#include <memory>

#include "cli/calibrate.h"
#include "cli/options/subcommands.h"
#include "network/topology/topology.h"

namespace orrery {
namespace {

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

}  // namespace

AfterParsing declare_calibrate(CLI::App& command, CommandLine& line) {
  const auto options = std::make_shared<CalibrateOptions>();
  add_calibrate_options(command, *options);
  return [options, &line] {
    line.action = [options](const Ranks& ranks, const CommandLine&, Console& console) {
      calibrate_command(ranks, *options, console);
    };
  };
}

}  // namespace orrery
