#pragma once

#include <string>

#include "calibration/planning/search.h"

namespace orrery::planning {

/// For a search without a best: says how near it came and, if memory is what lacks, what would fit.
std::string why_no_plan(const Question& question, const SearchResult& result);

}  // namespace orrery::planning
