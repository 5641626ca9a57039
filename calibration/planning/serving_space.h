#pragma once

#include <vector>

#include "calibration/planning/question.h"
#include "workload/serving/setup.h"

namespace orrery::planning {

/// The aggregated layouts of `subject`'s model, and the disaggregated ones that pair its best replicas of
/// each size; see docs/planning.md.
std::vector<Candidate> serving_layouts(const Question& question, const serving::Setup& subject);

/// The longest mean time for each token that can meet the objectives.
double longest_token_seconds(const serving::Setup& setup, double output_tokens);

}  // namespace orrery::planning
