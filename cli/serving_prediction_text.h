#pragma once

#include <string>
#include <vector>

#include "calibration/serving/serving_run.h"
#include "simulation/run_summary.h"

namespace orrery {

// As in prediction_text.h, for serving runs.

std::string predictions_csv(const std::vector<ServingRun>& runs, const std::vector<ServingSummary>& results);
std::string errors_by_model(const std::vector<ServingRun>& runs, const std::vector<ServingSummary>& results,
                            const std::string& what);
std::string memory_misfits(const std::vector<ServingRun>& runs, const std::vector<ServingSummary>& results);

}  // namespace orrery
