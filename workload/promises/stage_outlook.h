#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "system/survey/reach_survey.h"
#include "workload/script/script.h"

namespace orrery {

/// How soon the NPUs that run one stage of a script on this rank can affect another rank, or arrive at their
/// barrier, from each position of the main lane. Only computing is counted as taking time.
class StageOutlook {
 public:
  StageOutlook() = default;
  /// `reaches` and `least_times` are by instruction.
  StageOutlook(std::span<const Instruction> instructions, std::span<const Reach> reaches,
               std::span<const Duration> least_times, bool repeats);

  /// From the start of the instruction at `position`, which may be the end of the step.
  [[nodiscard]] Duration to_other_rank(std::uint32_t position) const {
    return ahead_[position].to_other_rank;
  }
  [[nodiscard]] Duration to_barrier(std::uint32_t position) const { return ahead_[position].to_barrier; }
  /// From any time at which that instruction runs, or the background lane is busy, or a message is held back.
  [[nodiscard]] Duration while_running(std::uint32_t position) const {
    return ahead_[position].while_running;
  }
  [[nodiscard]] Duration while_in_background() const { return while_in_background_; }
  [[nodiscard]] Duration while_holding_sends() const { return while_holding_sends_; }

 private:
  struct Ahead {
    Duration to_other_rank = Duration::forever();
    Duration to_barrier;
    Duration while_running = Duration::forever();
  };

  std::vector<Ahead> ahead_;
  Duration while_in_background_ = Duration::forever();
  Duration while_holding_sends_ = Duration::forever();
};

}  // namespace orrery
