#pragma once

#include <CLI/CLI.hpp>

#include "simulation/inputs/inputs.h"

namespace orrery {

/// The options that say what to simulate: a scenario or ASTRA-sim's files, and changes to them.
void add_input_options(CLI::App& command, Inputs& inputs);
/// One of those.
void add_set_option(CLI::App& command, std::vector<std::string>& settings);

/// Throws an Error unless they name either a scenario or enough of ASTRA-sim's files.
void require_inputs(const Inputs& inputs);

}  // namespace orrery
