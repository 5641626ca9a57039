#pragma once

#include <cstddef>
#include <string>

#include "calibration/planning/question.h"
#include "calibration/planning/search.h"
#include "cli/console.h"
#include "engine/sync/ranks.h"

namespace orrery {

struct PlanOptions {
  planning::Request request;
  planning::SearchOptions search;
  std::string output = "plan";
  /// 0 for one on each core.
  std::size_t jobs = 0;
};

/// Collective. `orrery plan`.
void plan_command(const Ranks& ranks, const PlanOptions& options, Console& console);

}  // namespace orrery
