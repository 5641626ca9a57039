#pragma once

#include <functional>
#include <memory>
#include <string>

#include "support/error.h"
#include "support/text/key_table.h"

namespace orrery {

class Job;
struct JobDescription;
struct JobSite;

/// The rates, in bytes per ns, that software expects of its machine. A job that is placed otherwise than
/// packed, or that meets contention, gets less.
struct NominalLinks {
  /// The NPUs that scale-up links join.
  std::uint32_t domain = 1;
  double scale_up = 1;
  double scale_out = 1;

  void serialize(auto& archive, unsigned /*version*/) {
    archive_fields(archive, domain, scale_up, scale_out);
  }
};

/// What a job may take from the rest of its scenario.
struct MachineOutline {
  NominalLinks links = {};
  /// The GPU of the scenario's preset; empty if it has none.
  std::string gpu = {};
  /// A hardware profile says what collectives cost beyond the wires.
  bool has_profile = false;
};

/// The values of the keys common to all jobs, which are read before the keys of a job's kind.
struct JobOutline {
  std::uint32_t npus = 1;
  /// The share by which compute times vary.
  double jitter = 0;
  /// The job's position in its file, for error messages.
  Place place = {};
  /// The size of the first dimension or level of the network.
  std::uint32_t first_level = 1;
  MachineOutline machine = {};
};

/// What the partitioner, the defaults and the warnings need to know of a job before it is built.
struct WorkTraits {
  /// The number of equal, consecutive ranges of its NPUs that are busy at different times, such as
  /// pipeline stages.
  std::uint32_t stages = 1;
  /// A rough count of one NPU's events, to compare with other jobs'.
  double events_per_npu = 1;
  bool has_compute = true;
  /// It has flows whose completion times are results.
  bool has_flows = false;
  /// The system keys for Chakra traces apply to it.
  bool runs_traces = false;
  /// An NPU may be in collectives of different groups at once.
  bool overlaps_groups = false;
  /// Its messages also travel while none of its NPUs counts as communicating.
  bool sends_at_any_time = false;
  /// Some of its compute has jitter, whatever the job's key says.
  bool has_jitter = false;
};

/// The parameters of one kind of job. The root rank reads them from the job's keys, and every rank
/// builds its share of the job from them. Most kinds derive from ScriptedWork.
class JobWork {
 public:
  virtual ~JobWork() = default;

  /// The keys that this kind adds to a job, bound to this object. One of them must have the kind's
  /// name.
  virtual KeyTable keys(const JobOutline& job) = 0;
  [[nodiscard]] virtual WorkTraits traits() const = 0;
  /// Collective. `description` owns this object, and outlives the job.
  [[nodiscard]] virtual std::unique_ptr<Job> make_job(const JobDescription& description,
                                                      const JobSite& site) const = 0;
  /// Visits the files that `make_job` will read, so that no output is allowed to overwrite one.
  virtual void for_each_input(std::uint32_t /*npus*/,
                              const std::function<void(const std::string&)>& /*visit*/) const {}
  /// For a kind whose map has the key `software`: the constants that it stands for, as a YAML map. A resumed
  /// run gets these in its place, so that a later release's profiles do not change it.
  [[nodiscard]] virtual std::string software_keys() const { return {}; }
};

/// An entry in the registry of kinds of job.
struct JobKind {
  /// A job is of this kind if it has a key of this name.
  std::string name;
  std::function<std::unique_ptr<JobWork>()> make;
};

/// Adds a kind of job. Call it before `run_program`, on every rank. Throws std::invalid_argument if
/// the name is taken or not a plain word.
void register_job_kind(JobKind kind);

}  // namespace orrery
