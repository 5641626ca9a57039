#include "calibration/serving/serving_prediction.h"

#include "calibration/shared_rows.h"
#include "calibration/simulate_alone.h"
#include "simulation/results/serving_report.h"
#include "workload/serving/serving_work.h"

namespace orrery {

serving::Software ServingMethod::software_of(const ServingRun& run) const {
  return profile ? profile->of_release(run.release)
                 : serving::load_profile(run.usual_profile).of_release(run.release);
}

std::vector<ServingSummary> predict_servings(const Ranks& ranks, const std::vector<ServingRun>& runs,
                                             const ServingMethod& method,
                                             const std::function<void(std::size_t)>& on_begin) {
  return share_rows<ServingSummary>(ranks, runs.size(), [&](std::size_t row) {
    if (on_begin) on_begin(row);
    const Configuration configuration =
        runs[row].configuration(method.software_of(runs[row]), method.backend);
    if (!method.simulates_every_gpu && configuration.network.backend == "analytical")
      serving::ServingWork::of(configuration.jobs[0])->shortcut = serving::Shortcut();
    return summary_of_serving(*simulate_alone(configuration), 0);
  });
}

}  // namespace orrery
