#pragma once

#include <functional>
#include <vector>

#include "calibration/planning/question.h"
#include "workload/serving/setup.h"

namespace orrery::planning {

using SetupReader = std::function<serving::Setup(const Candidate&)>;

/// The aggregated layouts of the question's model, and the disaggregated ones that pair its best replicas of
/// each size; see docs/planning.md.
std::vector<Candidate> serving_layouts(const Question& question, const SetupReader& setup_of);

/// The longest mean time for each token that can meet the objectives.
double longest_token_seconds(const serving::Setup& setup, double output_tokens);

}  // namespace orrery::planning
