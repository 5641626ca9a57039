#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <string>
#include <utility>

#include "engine/sync/ranks.h"
#include "network/cost/route_survey.h"
#include "network/cost/traffic_profile.h"
#include "system/survey/npu_survey.h"
#include "system/system_context.h"

namespace orrery {

/// Element `i` of a sequence that covers [0, 1) evenly, and has no period that could fall in step with the
/// size of a server or a leaf.
double evenly_spread(std::uint64_t i);

/// Collects a sample of each job's NPUs into a TrafficProfile. Any rank may survey any of them: the root puts
/// them in order, so the profile does not depend on the partition.
class WorkSurvey {
 public:
  /// Returns the simulated time, in ns, that the NPU's operations take.
  using Describe = std::function<double(NpuSurvey&)>;

  /// It changes nothing in `run`, the context of the run's own system layer. `has_queues` is the backend's,
  /// and affects only the simulated time.
  WorkSurvey(const Ranks& ranks, const SystemContext& run, const Router& router, std::size_t jobs,
             bool has_queues);

  [[nodiscard]] const Ranks& ranks() const { return ranks_; }
  /// How many NPUs a job should add. With many jobs it is fewer, since their errors cancel.
  [[nodiscard]] std::uint32_t npus_per_job() const { return npus_per_job_; }

  /// The NPUs that follow belong to the next job, which starts at `start`.
  void begin_job(Instant start);
  /// Adds an NPU that stands for `weight` NPUs. `number` must be unique within the job, over all ranks. If
  /// `describe` throws an Error, its message becomes the `obstacle`.
  void add_npu(std::uint64_t number, double weight, const Describe& describe);

  /// Collective. Moves all NPUs to the root, where the functions below then cover all ranks.
  void gather();
  [[nodiscard]] TrafficProfile profile() const;
  /// About how many events each job has, where a message has `events_per_hop` on its way.
  [[nodiscard]] std::vector<double> events_by_job(double events_per_hop) const;
  /// Why the profile is incomplete; empty if it is not.
  [[nodiscard]] std::string obstacle() const;

 private:
  struct Entry {
    NpuProfile profile;
    double end_ns = 0;
    std::string obstacle;

    void serialize(auto& archive, unsigned /*version*/) {
      archive_fields(archive, profile, end_ns, obstacle);
    }
  };

  const Ranks& ranks_;
  SystemContext context_;
  RouteSurvey routes_;
  std::uint32_t npus_per_job_;
  bool has_queues_;
  std::uint32_t job_ = 0;
  Instant job_start_;
  /// By job and number.
  std::map<std::pair<std::uint32_t, std::uint64_t>, Entry> entries_;
};

}  // namespace orrery
