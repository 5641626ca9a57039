#pragma once

#include <cstdint>
#include <map>
#include <tuple>
#include <vector>

#include "calibration/steps/replay.h"
#include "partitions/configuration.h"
#include "workload/script/script.h"

namespace orrery {

/// Simulates single collectives and messages on a machine, each once, with all of their members and messages.
class Rehearsals final : public TransferTimes {
 public:
  /// Of the jobs of `machine`, only the placement of `job` plays a part.
  Rehearsals(Configuration machine, std::size_t job);

  /// Of the group that has the job's first NPU.
  Duration of_collective(const GroupShape& group, const Instruction& instruction) override;
  Duration of_message(NpuId source, NpuId destination, Bytes bytes) override;
  /// Whether the members of each collective so far have ended at one instant.
  [[nodiscard]] bool have_ended_together() const { return have_ended_together_; }

 private:
  /// The finish of each of `npus`.
  std::vector<Instant> run(std::vector<NpuId> npus, Script script);

  Configuration machine_;
  JobDescription job_;
  std::map<std::tuple<std::uint32_t, std::uint32_t, CollectiveKind, Bytes>, Duration> collectives_;
  std::map<std::tuple<NpuId, NpuId, Bytes>, Duration> messages_;
  bool have_ended_together_ = true;
};

}  // namespace orrery
