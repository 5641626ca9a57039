#pragma once

#include <string>
#include <vector>

namespace orrery {

/// The words that make Orrery stand in for one of ASTRA-sim's programs, if `program` is the path of a link
/// with its name; otherwise none.
std::vector<std::string> words_implied_by(const std::string& program);

}  // namespace orrery
