#include "calibration/steps/step_prediction.h"

#include "calibration/shared_rows.h"
#include "calibration/simulate_alone.h"
#include "calibration/steps/rehearsals.h"
#include "workload/training/training_work.h"

namespace orrery {
namespace {

TrainingSummary predict_step(const TrainingRun& run, const PredictionMethod& method) {
  const Configuration configuration = run.configuration(method.software, method.backend);
  const TrainingSetup& setup = TrainingWork::of(configuration.jobs[0])->setup();
  if (!method.simulates_every_gpu && configuration.network.backend == "analytical") {
    const StepPlan plan = plan_step(setup);
    Rehearsals rehearsals(configuration, 0);
    const std::vector<StageTimes> times = replay_step(plan, rehearsals);
    if (lies_evenly(plan, setup.links.domain) && rehearsals.have_ended_together())
      return summary_of_training(setup, times);
  }
  return summary_of_training(setup, times_of_stages(*simulate_alone(configuration), 0));
}

}  // namespace

std::vector<TrainingSummary> predict_steps(const Ranks& ranks, const std::vector<TrainingRun>& runs,
                                           const PredictionMethod& method,
                                           const std::function<void(std::size_t)>& on_begin) {
  return share_rows<TrainingSummary>(ranks, runs.size(), [&](std::size_t row) {
    if (on_begin) on_begin(row);
    return predict_step(runs[row], method);
  });
}

}  // namespace orrery
