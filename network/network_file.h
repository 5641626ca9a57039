#pragma once

#include "engine/support/value.h"
#include "engine/support/warnings.h"
#include "network/network_description.h"

namespace orrery {

/// Reads ASTRA-sim's network YAML.
NetworkDescription read_network_file(const Value& file, Warnings& warnings);

Shape read_shape(const Value& value);

/// Multiplies `npus` by `factor`, or fails at `given` if that passes the limit on NPUs.
void multiply_npus(std::uint64_t& npus, std::uint64_t factor, const Value& given);

}  // namespace orrery
