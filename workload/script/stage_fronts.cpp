#include "workload/script/stage_fronts.h"

namespace orrery {

StageFronts::StageFronts(const Script& script) : script_(script), fronts_(script.stages.size()) {
  // Checkpoints depend on this, since it decides which step comes first.
  constexpr std::size_t budget = std::size_t{1} << 18;
  std::size_t of_a_step = 1;
  for (const std::vector<Instruction>& instructions : script.stages) of_a_step += instructions.size();
  first_step_ =
      script.steps - std::min<std::size_t>(std::max<std::size_t>(budget / of_a_step, 1), script.steps);
}

void StageFronts::merge(std::vector<Front>& all, const std::vector<Front>& more) {
  for (std::size_t stage = 0; stage < std::min(all.size(), more.size()); ++stage) {
    all[stage].resize(std::max(all[stage].size(), more[stage].size()));
    for (std::size_t i = 0; i < more[stage].size(); ++i)
      all[stage][i] = std::max(all[stage][i], more[stage][i]);
  }
}

void StageFronts::transfer(StateArchive& archive) {
  const std::vector<Front> saved =
      archive.pass("fronts", archive.is_restoring() ? std::vector<Front>() : fronts_);
  if (archive.is_restoring()) merge(fronts_, saved);
}

}  // namespace orrery
