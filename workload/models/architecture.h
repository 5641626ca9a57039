#pragma once

#include <cstdint>
#include <string>

#include "support/text/key_table.h"

namespace orrery {

/// What can differ between the layers of one model.
struct LayerKind {
  bool has_experts = false;
  bool has_window = false;

  static constexpr std::uint32_t count = 4;
  [[nodiscard]] std::uint32_t number() const { return (has_experts ? 2 : 0) + (has_window ? 1 : 0); }
};

/// Multi-head latent attention (DeepSeek-V2, 2024): queries, keys and values come from low-rank projections.
struct LatentAttention {
  /// 0 if queries are projected directly.
  std::uint32_t query_rank = 0;
  /// 0 if the model has ordinary attention.
  std::uint32_t kv_rank = 0;
  /// The part of a query's or key's head that carries the position. All heads share that part of the key.
  std::uint32_t rope_size = 0;
  std::uint32_t value_size = 0;
};

/// The weights of a part of a model, by how a layout divides them.
struct ParameterCounts {
  /// Divided by tensor parallelism.
  double split = 0;
  /// Whole on every GPU of a tensor-parallel group: norms, routers and latent attention's down-projections.
  double copied = 0;
  double of_experts = 0;

  [[nodiscard]] double all() const { return split + copied + of_experts; }
};

/// The shape of a decoder-only transformer.
struct Architecture {
  std::string name;
  std::uint32_t layers = 0;
  std::uint32_t hidden = 0;
  std::uint32_t heads = 0;
  std::uint32_t kv_heads = 0;
  /// Of a query or a key.
  std::uint32_t head_size = 0;
  LatentAttention latent;
  /// 0 for none. Layers whose number, from 1, is a multiple of `full_attention_every` have none either.
  std::uint32_t window = 0;
  std::uint32_t full_attention_every = 0;

  std::uint32_t feed_forward = 0;
  bool is_gated = true;
  std::uint32_t experts = 1;
  std::uint32_t top_k = 1;
  std::uint32_t expert_feed_forward = 0;
  /// Of all shared experts together.
  std::uint32_t shared_feed_forward = 0;
  std::uint32_t dense_layers = 0;
  std::uint32_t experts_every = 1;

  std::uint32_t vocabulary = 0;
  bool ties_embeddings = false;
  /// 0 for rotary embeddings.
  std::uint32_t learned_positions = 0;
  bool has_biases = false;
  bool has_dropout = false;

  [[nodiscard]] bool is_latent() const { return latent.kv_rank > 0; }
  [[nodiscard]] std::uint32_t value_size() const { return is_latent() ? latent.value_size : head_size; }
  [[nodiscard]] LayerKind kind_of(std::uint32_t layer) const;
  [[nodiscard]] bool has_experts() const { return experts > 1; }
  /// With the experts dealt into `bins`, how many get any of a token's, if all experts are as likely.
  [[nodiscard]] double bins_hit(std::uint32_t bins) const;

  [[nodiscard]] ParameterCounts parameters_of(LayerKind kind) const;
  [[nodiscard]] double embedding_parameters() const { return static_cast<double>(vocabulary) * hidden; }
  [[nodiscard]] double parameters() const;
  /// Those that one token meets, with both embeddings.
  [[nodiscard]] double active_parameters() const;
  /// The operations of a forward and a backward pass, as MFU counts them (PaLM, appendix B): with the logits
  /// and the whole square of attention, and without recomputation.
  [[nodiscard]] double flops_per_token(std::uint32_t sequence) const;

  /// A key that is left out keeps the member's value.
  KeyTable keys();
  void serialize(auto& archive, unsigned /*version*/) { keys().carry(archive); }
};

}  // namespace orrery
