#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "engine/sync/ranks.h"
#include "network/network_backend.h"
#include "support/error.h"
#include "system/survey/reach_survey.h"
#include "system/system_layer.h"
#include "workload/accounting/phase_spans.h"
#include "workload/accounting/send_times.h"
#include "workload/job_traffic.h"
#include "workload/program.h"

namespace orrery {

class StageFronts;
class WorkSurvey;

/// The parts of this rank's model that a job needs while it is built.
struct JobSite {
  const Ranks& ranks;
  const Ownership& ownership;
  Engine& engine;
  SystemLayer& system;
  SendTimes& send_times;
  Warnings& warnings;
  /// The communicator of all the job's NPUs. The job's other communicators take the ids that
  /// follow.
  Communicator world;
  std::uint32_t server_size;
  NetworkBackend& network;
};

/// This rank's share of one job.
class Job {
 public:
  virtual ~Job() = default;

  /// One program for each of the job's NPUs on this rank.
  [[nodiscard]] virtual std::vector<Program*> programs() = 0;
  /// The kinds of traffic that the job can cause, which decide the lookahead. It must be the same
  /// on every rank.
  [[nodiscard]] virtual TrafficPattern traffic() const = 0;
  /// The least delay of the events, other than messages, that its NPUs post to each other. It must be the
  /// same on every rank.
  [[nodiscard]] virtual Duration least_delay() const { return Duration::forever(); }
  /// A one-line description for the user.
  [[nodiscard]] virtual std::string describe() const = 0;
  /// In order of communicator id, starting with that of the whole job.
  [[nodiscard]] virtual std::vector<std::string> communicator_names() const = 0;
  /// Null for a job without steps and phases.
  [[nodiscard]] virtual const PhaseSpans* phase_spans() const { return nullptr; }
  /// Null for a job without a Script.
  [[nodiscard]] virtual const StageFronts* fronts() const { return nullptr; }
  /// For checkpoints: the records that the job's NPUs on this rank keep jointly. Restoring merges
  /// those of several ranks.
  virtual void transfer_records(StateArchive& /*archive*/) {}
  /// The same for records that only one of the restoring ranks needs.
  virtual void transfer_sums(StateArchive& /*archive*/) {}
  /// Collective. Adds a sample of its NPUs to `survey`, for the estimate of a run's cost. Returns false if it
  /// cannot, and the cost is then unknown.
  virtual bool add_to(WorkSurvey& /*survey*/) { return false; }
  /// After the run: what this rank has seen that the user should check.
  virtual void warn(Warnings& /*warnings*/) const {}
  /// Adds who talks to whom, for the partitioner. All ranks together must cover the job once.
  virtual void add_traffic_to(JobTraffic& traffic, const Ranks& /*ranks*/) { traffic.joins_all = true; }
  /// Returns the Reach of all that its NPUs on this rank do, and readies their programs to make promises. It
  /// must ask `survey` about each NPU's every peer, or include `Reach::unknown`. If any job returns nothing,
  /// windows are as long as the lookahead of the links.
  virtual std::optional<Reach> survey_reach(const ReachSurvey& /*survey*/) { return std::nullopt; }
};

/// The indexes within `members` of the NPUs that this rank owns.
inline std::vector<std::uint32_t> own_members(const Members& members, const Ownership& ownership) {
  std::vector<std::uint32_t> own;
  if (members.listed == nullptr && members.stride == 1) {
    const std::size_t before = ownership.locals_below(members.first).size();
    for (const NpuId npu : ownership.locals_below(members.first + members.count).subspan(before))
      own.push_back(npu - members.first);
    return own;
  }
  for (std::uint32_t member = 0; member < members.count; ++member) {
    if (ownership.is_local(members[member])) own.push_back(member);
  }
  return own;
}

template <class Runner>
std::vector<Program*> pointers_to(std::vector<Runner>& runners) {
  std::vector<Program*> all;
  all.reserve(runners.size());
  for (Runner& runner : runners) all.push_back(&runner);
  return all;
}

}  // namespace orrery
