#include "workload/models/architecture.h"

#include <algorithm>

namespace orrery {
namespace {

ParameterCounts attention_parameters(const Architecture& model) {
  const double hidden = model.hidden;
  const double queries = static_cast<double>(model.heads) * model.head_size;
  const double output = static_cast<double>(model.heads) * model.value_size() * hidden;
  if (!model.is_latent()) {
    const double projected = queries + 2.0 * model.kv_heads * model.head_size;
    return {hidden * projected + output + (model.has_biases ? projected : 0), model.has_biases ? hidden : 0};
  }
  const auto [query_rank, kv_rank, rope_size, value_size] = model.latent;
  const double keys_and_values =
      static_cast<double>(model.heads) * (model.head_size - rope_size + value_size);
  return {(query_rank > 0 ? query_rank : hidden) * queries + kv_rank * keys_and_values + output,
          (hidden + 1) * (query_rank + kv_rank) + hidden * rope_size};
}

double feed_forward_parameters(const Architecture& model, double width) {
  const double inputs = (model.is_gated ? 2 : 1) * width;
  return model.hidden * (inputs + width) + (model.has_biases && width > 0 ? inputs + model.hidden : 0);
}

double norm_parameters(const Architecture& model) { return (model.has_biases ? 2.0 : 1.0) * model.hidden; }

/// Of all layers, if a token met only `share` of the routed experts.
double layer_parameters(const Architecture& model, double share) {
  double sum = 0;
  for (std::uint32_t layer = 0; layer < model.layers; ++layer) {
    const ParameterCounts counts = model.parameters_of(model.kind_of(layer));
    sum += counts.split + counts.copied + counts.of_experts * share;
  }
  return sum;
}

}  // namespace

LayerKind Architecture::kind_of(std::uint32_t layer) const {
  return {has_experts() && layer >= dense_layers && (layer + 1) % experts_every == 0,
          window > 0 && (full_attention_every == 0 || (layer + 1) % full_attention_every != 0)};
}

double Architecture::bins_hit(std::uint32_t bins) const {
  const double elsewhere = experts - static_cast<double>(experts) / bins;
  double missed = 1;
  for (std::uint32_t i = 0; i < top_k; ++i) missed *= std::max(elsewhere - i, 0.0) / (experts - i);
  return bins * (1 - missed);
}

ParameterCounts Architecture::parameters_of(LayerKind kind) const {
  ParameterCounts counts = attention_parameters(*this);
  counts.copied += 2 * norm_parameters(*this);
  counts.split += feed_forward_parameters(*this, kind.has_experts ? shared_feed_forward : feed_forward);
  if (!kind.has_experts) return counts;
  counts.copied += static_cast<double>(hidden) * experts;
  counts.of_experts = experts * feed_forward_parameters(*this, expert_feed_forward);
  return counts;
}

double Architecture::parameters() const {
  return layer_parameters(*this, 1) + (ties_embeddings ? 1 : 2) * embedding_parameters() +
         static_cast<double>(learned_positions) * hidden + norm_parameters(*this);
}

double Architecture::active_parameters() const {
  return parameters() - layer_parameters(*this, 1) +
         layer_parameters(*this, static_cast<double>(top_k) / experts);
}

double Architecture::flops_per_token(std::uint32_t sequence) const {
  double products = layer_parameters(*this, static_cast<double>(top_k) / experts) + embedding_parameters();
  for (std::uint32_t layer = 0; layer < layers; ++layer) {
    const double context = kind_of(layer).has_window ? std::min(window, sequence) : sequence;
    products += context * heads * (head_size + value_size());
  }
  return 6 * products;
}

}  // namespace orrery
