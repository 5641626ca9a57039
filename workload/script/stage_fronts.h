#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

#include "engine/state_archive.h"
#include "workload/script/script.h"

namespace orrery {

/// The *front* of a stage is, for each instruction, when the last of the stage's NPUs ended it. A job's
/// critical path is found from its fronts. They hold as many of its last steps as fit a fixed budget, and at
/// least one. Those of several ranks merge by their maximum, so the partition plays no part.
class StageFronts {
 public:
  /// By step from `first_step`, and then by instruction. Those that have not ended may be missing.
  using Front = std::vector<Instant>;

  /// `script` must outlive this.
  explicit StageFronts(const Script& script);

  void note(std::uint32_t stage, std::uint32_t step, std::uint32_t position, Instant end) {
    if (step < first_step_) return;
    Front& front = fronts_[stage];
    const std::size_t index = (step - first_step_) * script_.stages[stage].size() + position;
    if (index >= front.size()) front.resize(index + 1);
    front[index] = std::max(front[index], end);
  }

  [[nodiscard]] const Script& script() const { return script_; }
  [[nodiscard]] std::uint32_t first_step() const { return first_step_; }
  [[nodiscard]] const std::vector<Front>& by_stage() const { return fronts_; }

  static void merge(std::vector<Front>& all, const std::vector<Front>& more);
  /// Restoring merges the saved fronts into the present ones.
  void transfer(StateArchive& archive);

 private:
  const Script& script_;
  std::uint32_t first_step_ = 0;
  std::vector<Front> fronts_;
};

}  // namespace orrery
