#pragma once

#include <optional>
#include <string_view>
#include <vector>

#include "support/text/value.h"

namespace orrery {

std::vector<std::string_view> model_names();

/// The map of Architecture's keys that a preset stands for; nothing if `name` is none.
std::optional<Value> keys_of_model(std::string_view name);

}  // namespace orrery
