#pragma once

#include <cstddef>

#include "engine/support/keys.h"
#include "system/system_config.h"

namespace orrery {

/// Reads the keys of ASTRA-sim's system JSON, for a network of `dimensions` dimensions.
/// The caller decides what becomes of the keys that are left.
SystemConfig read_system_keys(Keys& keys, std::size_t dimensions, Warnings& warnings);

}  // namespace orrery
