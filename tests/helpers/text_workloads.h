#pragma once

#include <fmt/format.h>

#include <string>
#include <vector>

namespace orrery::test {

/// Each of `layers` has the words after a layer's name and its -1.
inline std::string text_workload(const std::string& header, const std::vector<std::string>& layers) {
  std::string text = fmt::format("{}\n{}\n", header, layers.size());
  for (std::size_t i = 0; i < layers.size(); ++i) text += fmt::format("layer{} -1 {}\n", i, layers[i]);
  return text;
}

inline std::string simai_header(int tensor_parallel, int expert_parallel = 1) {
  return fmt::format(
      "HYBRID_TRANSFORMER_FWD_IN_BCKWD model_parallel_NPU_group: {} ep: {} pp: 1 vpp: 1 ga: 1 checkpoints: 0 "
      "checkpoint_initiates: 0",
      tensor_parallel, expert_parallel);
}

}  // namespace orrery::test
