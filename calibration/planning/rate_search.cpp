#include "calibration/planning/rate_search.h"

#include <algorithm>
#include <cmath>
#include <deque>
#include <optional>

#include "calibration/simulate_alone.h"
#include "simulation/results/serving_report.h"
#include "workload/serving/serving_job.h"

namespace orrery::planning {
namespace {

/// The slope of the time to the first token over that of arrival, between the two halves of the requests
/// after the warm-up. Under overload, it is the share by which the load exceeds the capacity.
double growth_of_waits(const std::deque<serving::RequestRow>& rows, std::size_t warm_up) {
  const std::size_t half = (rows.size() - warm_up) / 2;
  double waits = 0;
  double arrivals = 0;
  for (std::size_t early = warm_up; early < warm_up + half; ++early) {
    waits += (rows[early + half].first_token - rows[early].first_token).ns();
    arrivals += (rows[early + half].arrival - rows[early].arrival).ns();
  }
  return arrivals > 0 ? waits / arrivals : 0;
}

}  // namespace

LoadedRun LoadedRun::of(const Configuration& configuration, std::size_t job, double rate) {
  constexpr double most_growth = 0.003;
  const std::unique_ptr<Model> model = simulate_alone(configuration);
  const ServingSummary summary = summary_of_serving(*model, job);
  const auto& rows = dynamic_cast<const serving::ServingJob&>(*model->jobs()[job]).router()->rows();
  const bool turns_away =
      std::ranges::count(rows, serving::Outcome::turned_away, &serving::RequestRow::outcome) > 0;
  return {rate, summary, turns_away || growth_of_waits(rows, summary.warm_up) > most_growth};
}

LoadedRun RateSearch::from(double rate, double factor) const {
  constexpr double precision = 1.035;
  constexpr double widest_step = 4;
  constexpr double lightest = 1.0 / 64;
  // So near to saturation, a queue takes longer than a run to reach its length.
  constexpr double short_of_saturation = 0.97;
  std::optional<LoadedRun> best;
  double kept = 0;
  double lost = INFINITY;
  bool is_near_saturation = false;
  while (!best || (lost > precision * kept && kept <= ceiling)) {
    LoadedRun run = run_at(rate);
    if (run.keeps_up(attainment)) {
      kept = rate;
      if (!best || run.summary.good_per_second > best->summary.good_per_second) best = run;
    } else {
      if (!best && rate < lightest * ceiling) return run;
      lost = rate;
      is_near_saturation = run.has_growing_queue;
    }
    rate = best ? std::min(std::sqrt(kept * lost), rate * factor) : rate / factor;
    factor = std::min(factor * factor, widest_step);
  }
  if (!is_near_saturation) return *best;
  const LoadedRun safer = run_at(short_of_saturation * best->rate);
  return safer.keeps_up(attainment) ? safer : *best;
}

}  // namespace orrery::planning
