#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "support/text/value.h"

namespace orrery {

/// The ways to wire a preset with so many `npus`, best first. Each is YAML for the top of a scenario, with
/// the keys that follow from the size. `scenario` has the preset's other keys beneath the user's, and the
/// plans keep to both. They are made by arithmetic, so the caller must still try each.
///
/// Throws a Misfit at `npus` if there is no plan.
std::vector<std::string> wiring_plans(const Value& scenario, const Value& npus, std::uint32_t usual_radix);

/// The keys of a topology that a plan may give.
const std::vector<std::string>& planned_keys();

/// The sizes that are worth trying are multiples of this.
std::uint32_t unit_of_size(const Value& scenario);

}  // namespace orrery
