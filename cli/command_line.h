#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "calibration/measurements.h"
#include "cli/console.h"
#include "simulation/inputs/inputs.h"
#include "simulation/simulation.h"

namespace orrery {

enum class Command : std::uint8_t { print, run, check, calibrate, resume, predict };

struct CalibrateOptions {
  std::vector<std::string> files;
  RunHints hints;
  std::string output;
  std::string predictions;
  bool holdout = false;
  /// 0 for no limit.
  std::uint32_t most_gpus = 0;
  /// The software profile that a fit to training runs starts from.
  std::string software;

  [[nodiscard]] bool holds_out() const { return holdout || most_gpus > 0; }
};

struct PredictOptions {
  std::string table;
  std::string software;
  std::string output = "predictions.csv";
  std::string backend;
  bool simulates_every_gpu = false;
  /// The folder for each run's scenario.
  std::string scenarios;
};

/// The parsed command line.
struct CommandLine {
  Command command = Command::print;
  /// What `print` prints: the help, the version or tables of keys.
  std::string text;
  Inputs inputs;
  RunOptions run;
  ConsoleOptions console;
  /// For `check`; 0 means the ranks that are running.
  int planned_ranks = 0;
  CalibrateOptions calibrate;
  PredictOptions predict;
  /// The checkpoint that `resume` continues from.
  std::string resumed;
};

/// Throws an Error for bad usage.
CommandLine parse_command_line(int argc, char** argv);

}  // namespace orrery
