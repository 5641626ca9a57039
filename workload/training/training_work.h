#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>

#include "workload/job_description.h"
#include "workload/script/script.h"
#include "workload/software/constants.h"
#include "workload/training/training_setup.h"

namespace orrery {

/// The `training` kind of job. Only its setup goes to the other ranks, each of which writes the script
/// itself.
class TrainingWork final : public JobWork {
 public:
  /// Null if `job` is of another kind.
  static const TrainingWork* of(const JobDescription& job) {
    return dynamic_cast<const TrainingWork*>(job.work.get());
  }

  KeyTable keys(const JobOutline& job) override;
  [[nodiscard]] WorkTraits traits() const override;
  [[nodiscard]] std::unique_ptr<Job> make_job(const JobDescription& description,
                                              const JobSite& site) const override;
  [[nodiscard]] std::string software_keys() const override { return exact_constant_map(setup_.software); }

  [[nodiscard]] const TrainingSetup& setup() const { return setup_; }
  [[nodiscard]] std::uint32_t steps() const { return steps_; }

 private:
  void check_plan();

  TrainingSetup setup_;
  std::uint32_t steps_ = 1;
  Place place_;
  double events_per_step_ = 0;
  /// Written when the first job is made.
  mutable std::optional<Script> script_;
};

}  // namespace orrery
