#pragma once

#include "network/topology/topology.h"
#include "partitions/configuration.h"
#include "simulation/inputs/machines/presets.h"
#include "support/text/keys.h"

// Warnings of keys that another section of the scenario leaves without their effect.

namespace orrery {

bool any_job(const Configuration& configuration, bool WorkTraits::*trait);

/// Only keys in the scenario itself are checked, since a separate system file may serve many studies.
void warn_of_idle_system_keys(const Value& map, const Configuration& configuration);
void warn_of_profile(const Value& profile, const Topology& topology, const Configuration& configuration);
void warn_of_algorithms_under_profile(Keys& keys, const SystemConfig& system);
void warn_of_profile_on_preset(const Value& profile, const Preset& preset, bool is_in_system_file);
/// `scenario` is without its preset's keys.
void warn_of_keys_for_auto(const Value& scenario, const Topology& topology, const SystemConfig& system);
void warn_of_fixed_trees(const Value& network, const Configuration& configuration);

}  // namespace orrery
