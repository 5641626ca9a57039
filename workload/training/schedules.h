#pragma once

#include <cstdint>
#include <vector>

#include "workload/script/script.h"
#include "workload/training/training_setup.h"

namespace orrery {

/// One micro-batch's pass through one chunk of the model. A chunk's passes of one kind take the micro-batches
/// in order, so these need no numbers.
struct ChunkPass {
  /// A backward pass may be split into the gradients of its inputs, and later those of its weights.
  using Kind = PassMark::Kind;

  Kind kind = Kind::forward;
  std::uint32_t chunk = 0;
  /// In DualPipe's second pipeline, which runs from the last stage to the first.
  bool is_reversed = false;
  /// It runs together with a pass of the other direction, whose compute may hide its all-to-alls.
  bool is_paired = false;
  /// It and the next take their inputs together, and pass on their results together.
  bool is_fused_with_next = false;

  [[nodiscard]] bool ends_micro_batch() const {
    return kind == Kind::backward || kind == Kind::weight_gradient;
  }
};

inline std::uint32_t stage_of_chunk(const ParallelLayout& layout, std::uint32_t chunk, bool is_reversed) {
  return is_reversed ? layout.pipeline - 1 - chunk : chunk % layout.pipeline;
}

/// The passes of a step on one stage, in order.
std::vector<ChunkPass> passes_of_stage(const ParallelLayout& layout, std::uint32_t micro_batches,
                                       std::uint32_t stage);

}  // namespace orrery
