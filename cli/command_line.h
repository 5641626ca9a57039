#pragma once

#include <functional>
#include <string>
#include <vector>

#include "cli/console.h"
#include "engine/sync/ranks.h"
#include "simulation/inputs/inputs.h"
#include "simulation/simulation.h"

namespace orrery {

/// The parsed command line. Options that only one subcommand has are kept by its `action`.
struct CommandLine {
  /// Collective. Does what was asked for.
  std::function<void(const Ranks&, const CommandLine&, Console&)> action;
  /// The ranks share the work, so tasks that MPI has not joined are refused.
  bool needs_joined_tasks = true;
  /// As given, after the program's name.
  std::vector<std::string> words;
  Inputs inputs;
  RunOptions run;
  ConsoleOptions console;
  /// For `check`; 0 means the ranks that are running.
  int planned_ranks = 0;
  /// The checkpoint that `resume` continues from.
  std::string resumed;

  /// Makes it the action to print `text`, once whatever the number of ranks.
  void print(std::string text);
};

/// Throws an Error for bad usage.
CommandLine parse_command_line(int argc, char** argv);

}  // namespace orrery
