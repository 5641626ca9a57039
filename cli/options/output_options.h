#pragma once

#include <CLI/CLI.hpp>

#include "cli/command_line.h"

namespace orrery {

void add_output_options(CLI::App& command, CommandLine& line);
void add_progress_option(CLI::App& command, ConsoleOptions& console);
void add_logging_options(CLI::App& command, ConsoleOptions& console);

/// Tells the console which files its logs must not overwrite.
void protect_files_from_logs(CommandLine& line);
/// ASTRA-sim's log also goes to the folder `log`, unless another is given.
void apply_default_log_folder(ConsoleOptions& console);

}  // namespace orrery
