#pragma once

#include "workload/job_registry.h"
#include "workload/script/script_writer.h"

namespace orrery {

inline constexpr std::uint32_t max_steps = 1U << 24;
inline constexpr std::uint32_t max_buckets = 1U << 20;

/// For `WorkTraits::events_per_npu`.
double rough_events(const std::vector<Instruction>& instructions, const std::vector<GroupShape>& groups);

/// The base of kinds of job whose steps are all alike and known before the run. A subclass declares
/// its key and writes one step; this class provides execution, checkpoints, results and progress.
class ScriptedWork : public JobWork {
 public:
  KeyTable keys(const JobOutline& job) final;
  [[nodiscard]] WorkTraits traits() const final;
  [[nodiscard]] std::unique_ptr<Job> make_job(const JobDescription& description,
                                              const JobSite& site) const final;

  /// Supplies a finished script, instead of reading keys.
  void set_script(Script script) { script_ = std::move(script); }

 protected:
  /// The key that has the kind's name. Usually its value is a map of further keys.
  virtual Key key() = 0;
  /// Called on the root rank once the keys are read. It must begin a stage and a phase before
  /// writing any operation.
  virtual void write_step(ScriptWriter& writer) = 0;

  /// Valid from `key` on.
  [[nodiscard]] const JobOutline& job() const { return job_; }

 private:
  void write_script();

  JobOutline job_;
  Script script_;
};

}  // namespace orrery
