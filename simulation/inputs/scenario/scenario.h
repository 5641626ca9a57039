#pragma once

#include "partitions/configuration.h"
#include "simulation/inputs/inputs.h"
#include "support/text/keys.h"
#include "support/text/setting.h"

namespace orrery {

/// Reads a scenario file. `inputs` may override its backend and its seed. An edited topology has no bill.
Configuration read_scenario(const Value& given, const Inputs& inputs, Warnings& warnings,
                            const TopologyEdit& edit = {});

/// Carries out each `--set`. Returns those that are left for the system file that the scenario names.
std::vector<Setting> apply_settings(Value& scenario, const Inputs& inputs);

/// Reads the keys of a system file, the custom algorithms among them.
SystemConfig read_system(Keys& keys, std::size_t dimensions, Warnings& warnings);

/// Help for a scenario's top-level keys, and for the keys of its `system` that a system file lacks.
std::vector<KeyHelp> scenario_help();
std::vector<KeyHelp> scenario_system_help();

}  // namespace orrery
