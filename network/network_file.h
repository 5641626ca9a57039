#pragma once

#include "engine/support/value.h"
#include "engine/support/warnings.h"
#include "network/network_description.h"

namespace orrery {

/// Reads ASTRA-sim's network YAML.
NetworkDescription read_network_file(const Value& file, Warnings& warnings);

}  // namespace orrery
