#include "workload/serving/stage_steps.h"

namespace orrery::serving {

std::vector<Step> steps_of_stage(const Setup& setup, const Pool& pool, std::uint32_t stage,
                                 const std::vector<Exchange>& exchanges) {
  using enum Step::Action;
  const std::uint32_t rounds = setup.merges_collectives ? 1 : pool.layers_of(stage, setup.model).all;
  std::vector<Step> steps;
  if (stage > 0) steps.push_back({receive});
  for (std::uint32_t round = 0; round < rounds; ++round) {
    steps.push_back({compute, 1.0 / rounds});
    for (const Exchange& exchange : exchanges) {
      const auto calls = static_cast<std::uint32_t>(std::uint64_t{exchange.calls} * (round + 1) / rounds -
                                                    std::uint64_t{exchange.calls} * round / rounds);
      const std::uint32_t together = setup.merges_collectives ? calls : 1;
      steps.insert(steps.end(), calls / together, {collective, 0, &exchange, together});
    }
  }
  if (stage + 1 < pool.stages) steps.push_back({send});
  return steps;
}

}  // namespace orrery::serving
