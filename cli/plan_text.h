#pragma once

#include <string>
#include <vector>

#include "calibration/planning/plan_folder.h"

// What `orrery plan` says of a search that has found a best layout.
namespace orrery {

std::string plan_summary(const planning::Question& question, const planning::Planner& planner,
                         const planning::PlanTable& table, const planning::SearchResult& result);
/// The reasons why a better layout may have been missed.
std::vector<std::string> doubts_about(const planning::SearchResult& result);

}  // namespace orrery
