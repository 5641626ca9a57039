#include "workload/serving/gpu_memory.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <vector>

namespace orrery::serving {
namespace {

double weights_of_stage(const Setup& setup, const Pool& pool, std::uint32_t stage) {
  const Architecture& model = setup.model;
  const double own_experts = std::ceil(static_cast<double>(model.experts) / pool.expert) / model.experts;
  double bytes = 0;
  for (std::uint32_t layer = pool.first_layer(stage, model); layer < pool.first_layer(stage + 1, model);
       ++layer) {
    const ParameterCounts counts = model.parameters_of(model.kind_of(layer));
    bytes += (counts.split / pool.tensor + counts.copied) * bytes_of_weight(attention_precision(setup)) +
             counts.of_experts * own_experts / pool.expert_tensor() * bytes_of_weight(setup.precision);
  }
  const int ends = static_cast<int>(stage == 0) + static_cast<int>(stage + 1 == pool.stages);
  return bytes +
         (model.ties_embeddings ? std::min(ends, 1) : ends) * model.embedding_parameters() * 2 / pool.tensor;
}

/// For a cache with room for `entries` of one token in one layer. A layer with a window needs no more than
/// that for each request that may run.
double tokens_of_stage(const Architecture& model, const Pool& pool, std::uint32_t stage, double entries) {
  const LayerCounts layers = pool.layers_of(stage, model);
  const double of_windows = static_cast<double>(layers.windowed) * model.window * pool.batch_requests;
  return entries > of_windows && layers.windowed == layers.all
             ? INFINITY
             : std::max(entries / layers.all,
                        (entries - of_windows) / std::max(layers.all - layers.windowed, 1U));
}

/// The least multiple of the member that makes the pool fit, as advice.
void advise_more(const Setup& setup, Pool pool, std::uint32_t Pool::*member, const char* key,
                 std::vector<std::string>& advice) {
  constexpr std::uint32_t most = 256;
  while ((pool.*member *= 2) <= most && setup.model.heads % pool.tensor == 0 &&
         pool.stages <= setup.model.layers) {
    if (tokens_that_fit(setup, pool) > 0) return advice.push_back(fmt::format("'{}: {}'", key, pool.*member));
  }
}

}  // namespace

std::uint32_t cache_shards(const Architecture& model, const Pool& pool) {
  return model.is_latent() ? 1 : std::gcd(model.kv_heads, pool.tensor);
}

double cache_bytes_of_layer(const Setup& setup) {
  const Architecture& model = setup.model;
  const double elements = model.is_latent() ? model.latent.kv_rank + model.latent.rope_size
                                            : static_cast<double>(model.kv_heads) * 2 * model.head_size;
  return elements * bytes_of(setup.cache_precision);
}

double weight_bytes(const Setup& setup, const Pool& pool) {
  double most = 0;
  for (std::uint32_t stage = 0; stage < pool.stages; ++stage)
    most = std::max(most, weights_of_stage(setup, pool, stage));
  return most;
}

std::uint32_t tokens_that_fit(const Setup& setup, const Pool& pool) {
  double tokens = INT32_MAX;
  for (std::uint32_t stage = 0; stage < pool.stages; ++stage) {
    const double left = static_cast<double>(setup.gpu.memory) - weights_of_stage(setup, pool, stage);
    const double entries =
        left * pool.cache_share * cache_shards(setup.model, pool) / cache_bytes_of_layer(setup);
    tokens = std::min(tokens, tokens_of_stage(setup.model, pool, stage, entries));
  }
  return static_cast<std::uint32_t>(std::max(tokens, 0.0)) / setup.page_tokens * setup.page_tokens;
}

std::string memory_complaint(const Setup& setup, const Pool& pool) {
  std::vector<std::string> advice;
  advise_more(setup, pool, &Pool::tensor, "tensor-parallel", advice);
  if (setup.model.has_experts()) advise_more(setup, pool, &Pool::groups, "attention-data-parallel", advice);
  advise_more(setup, pool, &Pool::stages, "pipeline-parallel", advice);
  for (Setup lower = setup; lower.precision != Precision::fp4;) {
    lower.precision = static_cast<Precision>(static_cast<int>(lower.precision) + 1);
    if (setup.gpu.peak(lower.precision) == 0 || tokens_that_fit(lower, pool) == 0) continue;
    advice.push_back(
        fmt::format("'precision: {}'", precision_names.at(static_cast<std::size_t>(lower.precision))));
    break;
  }
  constexpr double most_shown = 0x1p62;
  return fmt::format(
      "does not fit in memory: the weights take {} of a GPU's {}, which leaves no room for a cache; {}",
      format_bytes(static_cast<Bytes>(std::min(weight_bytes(setup, pool), most_shown))),
      format_bytes(setup.gpu.memory),
      advice.empty() ? "give a smaller model, or a GPU with more memory"
                     : fmt::format("it would with {}", fmt::join(advice, ", or ")));
}

}  // namespace orrery::serving
