#pragma once

// The system and network files of ASTRA-sim 1.0.

#include <string>

#include "network/network_description.h"
#include "support/text/value.h"
#include "support/warnings.h"

namespace orrery {

/// Reads JSON, or version 1.0's words in pairs, such as `scheduling-policy: LIFO`.
Value read_system_file(const std::string& path);

/// Whether it is for the analytical backend of version 1.0, or for its Garnet backend.
bool is_version_1_network(const Value& file);
/// Converts the former's `Hierarchical` topology. Refuses the others, and says how to convert them.
NetworkDescription read_version_1_network(const Value& file, Warnings& warnings);

}  // namespace orrery
