#pragma once

#include <string_view>
#include <vector>

#include "system/collectives/algorithm.h"

namespace orrery {

inline constexpr std::string_view in_network_name = "inNetwork";

/// The names that a system file may list.
std::vector<std::string_view> algorithm_names();

/// `name` is one of `algorithm_names`. An all-reduce's algorithm also runs its reduce-scatter and all-gather
/// phases.
const Algorithm& find_algorithm(std::string_view name, CollectiveKind kind);

/// The name under which `find_algorithm` gives it.
std::string_view name_of(const Algorithm& algorithm);

/// What runs on every dimension when the system file lists nothing for `kind`.
std::string_view default_algorithm(CollectiveKind kind);

}  // namespace orrery
