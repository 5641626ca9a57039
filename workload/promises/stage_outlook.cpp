#include "workload/promises/stage_outlook.h"

#include <algorithm>

namespace orrery {

StageOutlook::StageOutlook(std::span<const Instruction> instructions, std::span<const Reach> reaches,
                           std::span<const Duration> least_times, bool repeats)
    : ahead_(instructions.size() + 1) {
  Reach all;
  Reach background;
  bool has_inner_background = false;
  for (std::size_t i = 0; i < instructions.size(); ++i) {
    all.merge(reaches[i]);
    if (!instructions[i].is_background) continue;
    background.merge(reaches[i]);
    has_inner_background = has_inner_background || reaches[i].other_rank == Duration::forever();
  }
  // The end of one background instruction starts the next.
  while_in_background_ = background.while_running(all.shares_queues() || has_inner_background);
  while_holding_sends_ = all.while_running(all.shares_queues());

  // The second pass sees into the next step.
  for (int pass = 0; pass < (repeats ? 2 : 1); ++pass) {
    if (pass > 0) ahead_.back().to_other_rank = ahead_.front().to_other_rank;
    for (std::size_t i = instructions.size(); i-- > 0;) {
      const Duration time = instructions[i].is_background ? Duration() : least_times[i];
      const bool is_barrier = instructions[i].action == Instruction::Action::barrier;
      ahead_[i] = {std::min(reaches[i].other_rank, capped_sum(time, ahead_[i + 1].to_other_rank)),
                   is_barrier ? Duration() : capped_sum(time, ahead_[i + 1].to_barrier),
                   reaches[i].while_running(all.shares_queues())};
    }
  }
}

}  // namespace orrery
