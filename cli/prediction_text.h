#pragma once

#include <string>
#include <vector>

#include "calibration/steps/training_run.h"
#include "simulation/run_summary.h"

namespace orrery {

// In each of these, `steps` has an entry for each of `runs`.

std::string predictions_csv(const std::vector<TrainingRun>& runs, const std::vector<TrainingSummary>& steps);
/// The mean errors of the runs that were measured, which it calls `what`. Empty if none was.
std::string errors_by_model(const std::vector<TrainingRun>& runs, const std::vector<TrainingSummary>& steps,
                            const std::string& what);
/// A warning, if some runs do not fit their GPUs' memory.
std::string memory_misfits(const std::vector<TrainingRun>& runs, const std::vector<TrainingSummary>& steps);

}  // namespace orrery
