#pragma once

#include <string>

#include "cli/shell/command_outline.h"

// Scripts that complete the program's subcommands, options and values. A line that starts with an option is
// completed as `run`, which is how the program takes it.
namespace orrery {

std::string bash_completion(const CommandOutline& program);
std::string zsh_completion(const CommandOutline& program);
std::string fish_completion(const CommandOutline& program);

}  // namespace orrery
