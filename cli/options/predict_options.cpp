#include <memory>

#include "cli/options/option_values.h"
#include "cli/options/subcommands.h"
#include "cli/predict.h"

namespace orrery {
namespace {

void add_predict_options(CLI::App& command, PredictOptions& options) {
  command.add_option("TABLE", options.table, "A CSV of training or serving runs")->required();
  command
      .add_option("--software", options.software,
                  "A profile from 'calibrate' (default: that of each run's GPU)")
      ->type_name("NAME|FILE");
  command.add_option("--output", options.output, "The CSV to write (predictions.csv)")->type_name("FILE");
  command
      .add_option("--backend", options.backend, "Network model (analytical); any other simulates every GPU")
      ->transform(backend_name());
  command.add_flag("--every-gpu", options.simulates_every_gpu, "Take no shortcut");
  command.add_option("--scenarios", options.scenarios, "Also write each run's scenario there")
      ->type_name("FOLDER");
}

}  // namespace

AfterParsing declare_predict(CLI::App& command, CommandLine& line) {
  const auto options = std::make_shared<PredictOptions>();
  add_predict_options(command, *options);
  return [options, &line] {
    line.action = [options](const Ranks& ranks, const CommandLine&, Console& console) {
      predict_command(ranks, *options, console);
    };
  };
}

}  // namespace orrery
