#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

// Regular expressions for what the readers of scenarios take. JSON Schema's have no flag for letter case.
namespace orrery {

/// Any of `names` in any letter case, with `_`, a space or nothing for a `-`. It is not anchored.
std::string any_spelling_of(const std::vector<std::string>& names);

enum class Quantity : std::uint8_t { number, time, size, rate, share, ratio };

/// A quantity written as text, with the units of support/text/quantities.h. It is anchored.
std::string pattern_of(Quantity quantity);

}  // namespace orrery
