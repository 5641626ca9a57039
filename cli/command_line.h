#pragma once

#include <cstdint>
#include <string>

#include "cli/console.h"
#include "partitions/inputs.h"
#include "partitions/simulation.h"

namespace orrery {

enum class Command : std::uint8_t { print, run, check };

struct CommandLine {
  Command command = Command::print;
  /// What `print` prints: the help or the version.
  std::string text;
  Inputs inputs;
  RunOptions run;
  ConsoleOptions console;
  /// For `check`; 0 means the ranks that are running.
  int planned_ranks = 0;
};

/// Throws an Error for bad usage.
CommandLine parse_command_line(int argc, char** argv);

}  // namespace orrery
