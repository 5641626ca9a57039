#include "workload/serving/stage_costs.h"

#include <algorithm>
#include <cmath>

#include "workload/serving/gpu_memory.h"

namespace orrery::serving {
namespace {

Gpu with_efficiencies(Gpu gpu, double matmul, double weights) {
  for (KernelFit& fit : gpu.kernels.matmul) fit.share *= matmul;
  gpu.kernels.matmul_memory *= weights;
  return gpu;
}

}  // namespace

StageCosts::StageCosts(const Setup& setup, const Software& software, const Pool& pool, std::uint32_t stage)
    : setup_(setup),
      model_(setup.model),
      pool_(pool),
      software_(software),
      is_first_(stage == 0),
      is_last_(stage + 1 == pool.stages),
      gpu_(with_efficiencies(setup.gpu, software.matmul, software.weights)),
      exchanges_(exchanges_of_stage(setup, software, pool, stage)) {
  const LayerCounts layers = pool.layers_of(stage, model_);
  layers_ = layers.all;
  expert_layers_ = layers.with_experts;
  windowed_layers_ = layers.windowed;
  // Engines fuse kernels in many ways, so their least times are a constant of the whole layer.
  gpu_.kernels.least_ns = gpu_.kernels.decode.least_ns = 0;
  gpu_.kernels.elementwise_memory *= software.elementwise;
  DecodeFit& decode = gpu_.kernels.decode;
  decode.memory_share *= software.decode_attention;
  decode.compute_share =
      model_.is_latent() ? software.latent_attention : decode.compute_share * software.decode_attention;
  fp4_gpu_ =
      with_efficiencies(gpu_, software.fp4_matmul,
                        software.fp4_weights * bytes_of(Precision::fp4) / bytes_of_weight(Precision::fp4));
  const double of_division = pool.expert_tensor() > 1 ? software.divided_experts : 1;
  expert_gpu_ =
      with_efficiencies(setup.precision == Precision::fp4 ? fp4_gpu_ : gpu_,
                        software.expert_matmul * of_division, software.expert_weights * of_division);
  // With its projections absorbed, each head of latent attention works on the whole compressed key.
  const double width =
      model_.is_latent() ? 2 * model_.latent.kv_rank + model_.latent.rope_size : 2 * model_.head_size;
  cached_token_ = {.bytes = cache_bytes_of_layer(setup) / cache_shards(model_, pool),
                   .flops = 2 * width * model_.heads / pool.tensor};
}

double StageCosts::linear_ns(double tokens, double inputs, double outputs, Precision precision) const {
  return thin_matmul_ns(precision == Precision::fp4 ? fp4_gpu_ : gpu_,
                        {tokens, outputs, inputs, 1, precision});
}

double StageCosts::feed_forward_ns(double tokens, double width) const {
  if (width == 0) return 0;
  const double matrices = model_.is_gated ? 2 : 1;
  width /= pool_.tensor;
  return linear_ns(tokens, model_.hidden, matrices * width, setup_.precision) +
         elementwise_ns(gpu_, tokens * width * 2 * (matrices + 1)) +
         linear_ns(tokens, width, model_.hidden, setup_.precision);
}

double StageCosts::projections_ns(double tokens) const {
  const auto linear = [&](double inputs, double outputs) {
    return linear_ns(tokens, inputs, outputs, attention_precision(setup_));
  };
  const double hidden = model_.hidden;
  const double heads = static_cast<double>(model_.heads) / pool_.tensor;
  const double queries = heads * model_.head_size;
  const double output =
      linear(heads * model_.value_size(), hidden) + elementwise_ns(gpu_, tokens * queries * 4);
  if (!model_.is_latent())
    return output +
           linear(hidden, queries + 2.0 * model_.head_size * model_.kv_heads / cache_shards(model_, pool_));
  const auto [query_rank, kv_rank, rope_size, value_size] = model_.latent;
  return output + linear(hidden, query_rank + kv_rank + rope_size) +
         linear(query_rank > 0 ? query_rank : hidden, queries) +
         linear(kv_rank, heads * (model_.head_size - rope_size + value_size));
}

double StageCosts::dense_ns(double tokens) const {
  // Two norms, each of which also adds the residual.
  constexpr double norm_bytes = 2 * 8;
  double ns =
      layers_ * (projections_ns(tokens) + elementwise_ns(gpu_, tokens * model_.hidden * norm_bytes)) +
      (layers_ - expert_layers_) * (software_.layer_ns + feed_forward_ns(tokens, model_.feed_forward));
  ns += layers_ * ((model_.is_latent() ? software_.latent_layer_ns : 0) +
                   (setup_.precision == Precision::fp4 ? software_.fp4_layer_ns : 0));
  if (expert_layers_ > 0)
    ns += expert_layers_ * (software_.expert_layer_ns + feed_forward_ns(tokens, model_.shared_feed_forward));
  return ns;
}

// A few tokens read only the experts that they reach, and all wait for the GPU that has the most of those.
double StageCosts::experts_ns(double all_tokens) const {
  const double own = std::ceil(static_cast<double>(model_.experts) / pool_.expert);
  const double chance = 1 - std::pow(1 - static_cast<double>(model_.top_k) / model_.experts,
                                     1 + (all_tokens - 1) * software_.expert_spread);
  // The expected greatest of so many normal draws, within 4% from 2 to 64.
  const double deviations = std::max(std::sqrt(2 * std::log(pool_.expert)) - 0.6, 0.0);
  const double reached = std::min(own * chance + deviations * std::sqrt(own * chance * (1 - chance)), own);
  const double copies = all_tokens * model_.top_k / pool_.expert;
  const double width = static_cast<double>(model_.expert_feed_forward) / pool_.expert_tensor();
  const double matrices = model_.is_gated ? 2 : 1;
  const auto products = [&](double inputs, double outputs) {
    return thin_matmul_ns(expert_gpu_, {copies / reached, outputs, inputs, reached, setup_.precision});
  };
  // The copies of a token are sorted by expert, and their outputs summed.
  const double moved = copies * (4.0 * model_.hidden + width * 2 * (matrices + 1));
  return expert_layers_ * (products(model_.hidden, matrices * width) + products(width, model_.hidden) +
                           elementwise_ns(gpu_, moved));
}

double StageCosts::attention_ns(const BatchShape& batch, double window) const {
  double ns = 0;
  if (batch.prompt_tokens > 0) {
    const double heads = static_cast<double>(model_.heads) / pool_.tensor;
    ns += orrery::attention_ns(
              gpu_, {heads,
                     model_.is_latent() ? heads
                                        : static_cast<double>(model_.kv_heads) / cache_shards(model_, pool_),
                     batch.prompt_tokens, std::min(batch.prompt_keys / batch.prompt_tokens, window),
                     static_cast<double>(model_.head_size), static_cast<double>(model_.value_size())}) /
          software_.prompt_attention;
  }
  if (batch.decodes == 0) return ns;
  return ns + decode_attention_ns(gpu_, {batch.decodes, std::min(batch.decode_keys / batch.decodes, window),
                                         cached_token_.bytes, cached_token_.flops});
}

double StageCosts::exchange_ns(Tokens tokens) const {
  double ns = 0;
  for (const Exchange& exchange : exchanges_) ns += exchange.unloaded_ns(tokens);
  return ns;
}

double StageCosts::surplus_ns(Tokens tokens) const {
  double ns = 0;
  for (const Exchange& exchange : exchanges_)
    ns += exchange.calls * exchange.bytes(tokens) * exchange.surplus_ns_per_byte;
  return ns;
}

double StageCosts::hand_on_ns(Tokens tokens) const {
  const NominalLinks& links = setup_.links;
  return is_last_ ? 0
                  : activation_bytes(setup_, pool_, tokens) /
                        (pool_.gpus() <= links.domain ? links.scale_up : links.scale_out);
}

double StageCosts::compute_ns(const BatchShape& batch, std::uint32_t all_tokens) const {
  const std::uint32_t tokens = batch.tokens_run();
  double ns = dense_times_.of(tokens, [&] { return dense_ns(tokens); }) +
              (layers_ - windowed_layers_) * attention_ns(batch, INFINITY);
  if (windowed_layers_ > 0) ns += windowed_layers_ * attention_ns(batch, model_.window);
  if (expert_layers_ > 0) ns += expert_times_.of(all_tokens, [&] { return experts_ns(all_tokens); });
  if (is_last_)
    ns += linear_ns(batch.requests(), model_.hidden, static_cast<double>(model_.vocabulary) / pool_.tensor,
                    Precision::bf16);

  // The host issues kernels ahead of the GPU, so the longer of the two decides. The corner is rounded, as in
  // a training step.
  const bool has_prompts = batch.prompt_tokens > 0;
  const double host_ns =
      (layers_ - expert_layers_) * (has_prompts ? software_.launch_ns : software_.decode_launch_ns) +
      expert_layers_ * (has_prompts ? software_.expert_launch_ns : software_.expert_decode_launch_ns);
  const double exchanges = exchange_ns({tokens, all_tokens});
  ns = std::sqrt((ns + exchanges) * (ns + exchanges) + host_ns * host_ns) - exchanges;
  return ns + (is_first_ ? software_.iteration_ns + software_.sequence_ns * batch.requests() : 0);
}

std::vector<StageCosts> costs_of_stages(const Setup& setup, const Software& software, const Pool& pool) {
  std::vector<StageCosts> stages;
  stages.reserve(pool.stages);
  for (std::uint32_t stage = 0; stage < pool.stages; ++stage)
    stages.emplace_back(setup, software, pool, stage);
  return stages;
}

}  // namespace orrery::serving
