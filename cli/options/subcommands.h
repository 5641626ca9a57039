#pragma once

#include <CLI/CLI.hpp>
#include <functional>
#include <vector>

#include "cli/command_line.h"

// A subcommand is one `declare_` function, and its line in subcommands.cpp. The help, the shell completion
// and the man page all follow from what it declares.
namespace orrery {

/// Called if its subcommand was chosen, once all words are parsed: checks the options against each other, and
/// sets the line's `action`.
using AfterParsing = std::function<void()>;

struct Subcommand {
  const char* name;
  const char* summary;
  AfterParsing (*declare)(CLI::App& command, CommandLine& line);
};

/// In the order of the help.
std::vector<Subcommand> subcommands();

AfterParsing declare_run(CLI::App& command, CommandLine& line);
AfterParsing declare_resume(CLI::App& command, CommandLine& line);
AfterParsing declare_check(CLI::App& command, CommandLine& line);
AfterParsing declare_plan(CLI::App& command, CommandLine& line);
AfterParsing declare_calibrate(CLI::App& command, CommandLine& line);
AfterParsing declare_predict(CLI::App& command, CommandLine& line);

/// Those that are written in Python.
std::vector<Subcommand> study_subcommands();
/// Those that help to write scenarios and commands, and simulate nothing.
std::vector<Subcommand> reference_subcommands();

}  // namespace orrery
