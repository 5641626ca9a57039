#include "simulation/estimates/estimates.h"

#include <algorithm>
#include <optional>

#include "network/backend_models.h"
#include "simulation/estimates/run_cost.h"
#include "support/text/text.h"
#include "system/survey/work_survey.h"
#include "workload/mice/mice_survey.h"

namespace orrery {
namespace {

struct SurveyedRun {
  TrafficProfile traffic;
  /// Why nothing can be estimated; empty if the profile is whole.
  std::string obstacle;
};

/// Takes the work to be spread evenly over the simulated time.
void cut_short(TrafficProfile& traffic, Instant until) {
  if (until.since_start().ns() >= traffic.duration_ns) return;
  const double share = until.since_start().ns() / traffic.duration_ns;
  for (NpuProfile& npu : traffic.sample) {
    npu.local_events *= share;
    npu.events_run_ahead *= share;
    for (MessageBatch& batch : npu.batches) batch.count *= share;
  }
}

SurveyedRun survey_run(const Model& model, bool has_queues, Instant until) {
  const Configuration& configuration = model.configuration();
  WorkSurvey survey(model.ranks(), model.system().context(), model.router(), model.jobs().size(), has_queues);
  std::string obstacle;
  for (std::size_t job = 0; job < model.jobs().size(); ++job) {
    survey.begin_job(configuration.jobs[job].start);
    if (!model.jobs()[job]->add_to(survey) && obstacle.empty())
      obstacle = "the kind of job " + in_quotes(configuration.jobs[job].kind) + " does not say what it sends";
  }
  survey.gather();
  if (model.ranks().is_root() && configuration.mice.exist())
    survey_mice(configuration.mice, model.topology().npu_count(), survey.profile().duration_ns, survey);
  SurveyedRun run{survey.profile(), obstacle.empty() ? survey.obstacle() : obstacle};
  run.traffic.scenario_bytes = static_cast<double>(configuration.source.size());
  cut_short(run.traffic, until);
  return run;
}

}  // namespace

std::vector<Estimate> estimate_backends(const Model& model, Instant until) {
  const SurveyedRun with_queues = survey_run(model, true, until);
  const bool depends_on_time = model.configuration().mice.exist() || until != Instant::never();
  SurveyedRun without_queues = depends_on_time ? survey_run(model, false, until) : with_queues;
  for (NpuProfile& npu : without_queues.traffic.sample) npu.local_events -= npu.events_run_ahead;
  if (!model.ranks().is_root()) return {};

  std::vector<Estimate> estimates;
  for (const BackendModel& backend : backend_models().all()) {
    const NetworkDescription network = model.configuration().network.with_backend(backend.name);
    if (backend.objection && !backend.objection(network, model.topology()).empty()) continue;
    const SurveyedRun& run = backend.has_queues ? with_queues : without_queues;
    Estimate& estimate = estimates.emplace_back(Estimate{.backend = backend.name, .obstacle = run.obstacle});
    if (!run.obstacle.empty()) continue;
    if (const std::optional<CostModel> costs =
            backend.cost ? backend.cost(network, model.topology()) : std::nullopt) {
      estimate.cost = cost_of_run(run.traffic, model.topology(), *costs);
    } else {
      estimate.obstacle = backend.cost ? "its transport is not built in" : "it is not built in";
    }
  }
  return estimates;
}

}  // namespace orrery
