#pragma once

#include <memory>
#include <optional>
#include <string>

#include "workload/job_description.h"
#include "workload/serving/context.h"
#include "workload/serving/setup.h"
#include "workload/software/constants.h"

namespace orrery::serving {

/// The `serving` kind of job.
class ServingWork final : public JobWork {
 public:
  /// Null if `job` is of another kind.
  static ServingWork* of(const JobDescription& job) { return dynamic_cast<ServingWork*>(job.work.get()); }

  KeyTable keys(const JobOutline& job) override;
  [[nodiscard]] WorkTraits traits() const override {
    return {.events_per_npu = setup.events_per_gpu, .sends_at_any_time = true};
  }
  [[nodiscard]] std::unique_ptr<Job> make_job(const JobDescription& description,
                                              const JobSite& site) const override;
  [[nodiscard]] std::string software_keys() const override { return exact_constant_map(setup.software); }

  Setup setup;
  /// Only for a run on one rank, without checkpoints.
  std::optional<Shortcut> shortcut;
};

}  // namespace orrery::serving
