#pragma once

#include <cstdint>
#include <map>
#include <tuple>
#include <vector>

#include "partitions/configuration.h"
#include "workload/script/script.h"

namespace orrery {

/// Simulates single collectives and messages on a machine, each once, with all of their members and messages.
class Rehearsals {
 public:
  /// The jobs of `machine` play no part.
  explicit Rehearsals(Configuration machine);

  /// Of the group of that shape which has NPU 0, without the instruction's overhead.
  Duration of_collective(const GroupShape& group, const Instruction& instruction);
  Duration of_message(NpuId source, NpuId destination, Bytes bytes);
  /// Whether the members of each collective so far have ended at one instant.
  [[nodiscard]] bool have_ended_together() const { return have_ended_together_; }

 private:
  /// The finish of each of `npus`.
  std::vector<Instant> run(std::vector<NpuId> npus, Script script);

  Configuration machine_;
  std::map<std::tuple<std::uint32_t, std::uint32_t, CollectiveKind, Bytes>, Duration> collectives_;
  std::map<std::tuple<NpuId, NpuId, Bytes>, Duration> messages_;
  bool have_ended_together_ = true;
};

}  // namespace orrery
