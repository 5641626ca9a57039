#include "workload/serving/setup.h"

namespace orrery::serving {

LayerCounts Pool::layers_of(std::uint32_t stage, const Architecture& model) const {
  LayerCounts counts;
  for (std::uint32_t layer = first_layer(stage, model); layer < first_layer(stage + 1, model); ++layer) {
    ++counts.all;
    counts.with_experts += model.kind_of(layer).has_experts ? 1 : 0;
    counts.windowed += model.kind_of(layer).has_window ? 1 : 0;
  }
  return counts;
}

std::uint32_t Setup::gpus_in_use() const {
  std::uint32_t gpus = 0;
  for (const Pool& pool : pools) gpus += pool.replicas * pool.gpus();
  return gpus;
}

const Pool* Setup::pool_too_small_for(RequestSize size) const {
  for (const Pool& pool : pools) {
    if (most_tokens_held(pool.duty, size) > pool.cache_tokens) return &pool;
  }
  return nullptr;
}

// In the measured runs, one front end served an aggregated replica, or up to 80 disaggregated GPUs.
double front_end_ns(const Setup& setup, const Software& software, double prompt_tokens, double others) {
  constexpr std::uint32_t gpus_of_a_front_end = 80;
  constexpr double most_that_delay = 512;
  const std::uint32_t front_ends = setup.is_disaggregated()
                                       ? (setup.gpus_in_use() - 1) / gpus_of_a_front_end + 1
                                       : setup.pools[0].replicas;
  return software.request_ns + software.prompt_token_ns * prompt_tokens +
         software.open_request_ns * std::min(others / front_ends, most_that_delay);
}

std::string layout_text(const Setup& setup) {
  std::string text;
  for (const Pool& pool : setup.pools) {
    const std::string duty = setup.is_disaggregated() ? name_of(pool.duty) + std::string(" ") : "";
    text += (text.empty() ? "" : ", ") + counted(pool.replicas, duty + "replica") + " of " +
            counted(pool.gpus(), "GPU");
  }
  return text;
}

}  // namespace orrery::serving
