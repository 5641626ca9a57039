#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "engine/time.h"
#include "support/error.h"
#include "system/collective.h"

namespace orrery {

/// Whose rules a text workload follows. SimAI's format grew out of ASTRA-sim 1.0's.
enum class Dialect : std::uint8_t { automatic, astra_sim, simai };

/// The first word of a text workload.
enum class Parallelism : std::uint8_t {
  data,
  micro,
  model,
  inference,
  data_model,
  model_data,
  transformer,
  recomputing_transformer,
  dlrm,
  enhanced_dlrm,
  customized
};

inline bool is_dlrm(Parallelism parallelism) {
  return parallelism == Parallelism::dlrm || parallelism == Parallelism::enhanced_dlrm;
}

/// The forward pass of a layer, or one of its two gradients.
struct LayerStage {
  /// SimAI's suffixes `_EP` and `_DP_EP`.
  enum class Group : std::uint8_t { usual, experts, expert_replicas };

  Duration compute;
  std::optional<CollectiveKind> collective;
  Group group = Group::usual;
  Bytes bytes = 0;
};

struct Layer {
  enum Stage : std::uint8_t { forward, input_gradient, weight_gradient };

  std::string name;
  std::uint32_t line = 0;
  std::array<LayerStage, 3> stages;
  /// Passes after each of its collectives, without occupying the NPU.
  Duration update;
  /// The header's, except under `customized`.
  Parallelism parallelism = Parallelism::data;
  bool is_checkpoint = false;
  bool starts_recomputing = false;
};

/// A text workload of ASTRA-sim 1.0, or of SimAI and its generator AICB.
struct LayerFile {
  Place header;
  /// Never `automatic`.
  Dialect dialect = Dialect::astra_sim;
  Parallelism parallelism = Parallelism::data;
  std::uint32_t tensor_parallel = 1;
  /// These five are SimAI's. `npus` is 0 if the header does not say.
  std::uint32_t expert_parallel = 1;
  std::uint32_t pipeline_stages = 1;
  std::uint32_t virtual_stages = 1;
  std::uint32_t micro_batches = 1;
  std::uint32_t npus = 0;
  /// In a DLRM, the last layer that can run before the embeddings have arrived.
  std::uint32_t last_bottom_layer = 0;
  std::vector<Layer> layers;
};

/// Warns once for each file and topic, at the earliest line.
void warn_of_layers(const std::string& topic, const Place& place, const std::string& text);

/// Throws InputError, and warns through the WarningScope.
LayerFile read_layer_file(const std::string& path, Dialect dialect);

}  // namespace orrery
