// The names are those of Megatron-LM at d98e8a6, of August 2026.
#include "calibration/planning/megatron.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <vector>

namespace orrery::planning {
namespace {

class MegatronLines {
 public:
  explicit MegatronLines(const TrainingSetup& setup)
      : setup_(setup), layout_(setup.layout), model_(setup.model) {}

  std::string write() && {
    write_degrees();
    write_pipeline();
    write_sharding();
    write_methods();
    write_model();
    model_.is_latent() ? write_latent_attention() : write_attention();
    if (model_.has_experts()) write_experts();
    return std::move(text_);
  }

 private:
  void add(const char* name, const auto& value) { text_ += fmt::format("--{} {}\n", name, value); }
  void add_if(bool holds, const char* name) { text_ += holds ? fmt::format("--{}\n", name) : ""; }

  void write_degrees() {
    const auto place_of = [this](ParallelKind kind) { return std::ranges::find(layout_.order, kind); };
    add("tensor-model-parallel-size", layout_.tensor);
    add("context-parallel-size", layout_.context);
    add("pipeline-model-parallel-size", layout_.pipeline);
    if (model_.has_experts()) add("expert-model-parallel-size", layout_.expert);
    if (model_.has_experts()) add("expert-tensor-parallel-size", layout_.expert_tensor);
    add_if(layout_.tensor > 1 && layout_.splits_sequence, "sequence-parallel");
    add_if(layout_.pipeline > 1 && place_of(ParallelKind::pipeline) < place_of(ParallelKind::data),
           "use-tp-pp-dp-mapping");
    if (layout_.context > 1) add("cp-comm-type", "all_gather");
    add("micro-batch-size", setup_.micro_batch);
    add("global-batch-size", setup_.global_batch);
    add("seq-length", setup_.sequence);
  }

  // In a layout, E is the embeddings, t a layer and L the loss.
  void write_pipeline() {
    const std::vector<std::uint32_t>& layers = layout_.chunk_layers;
    if (std::ranges::count(layers, layers[0]) == std::ssize(layers)) {
      if (layout_.virtual_stages > 1) add("num-virtual-stages-per-pipeline-rank", layout_.virtual_stages);
      return;
    }
    std::vector<std::string> chunks;
    chunks.reserve(layers.size());
    for (const std::uint32_t count : layers) chunks.emplace_back(count, 't');
    add("pipeline-model-parallel-layout", fmt::format("E{}L", fmt::join(chunks, "|")));
  }

  void write_sharding() {
    const std::uint32_t copies = layout_.data * layout_.context;
    add_if(layout_.zero > 0, "use-distributed-optimizer");
    if (layout_.shards_gradients()) {
      add_if(true, "use-megatron-fsdp");
      add("data-parallel-sharding-strategy", layout_.zero > 2 ? "optim_grads_params" : "optim_grads");
      add("ckpt-format", "fsdp_dtensor");
    }
    if (layout_.zero > 0 && layout_.shard_group < copies)
      add("num-distributed-optimizer-instances", copies / layout_.shard_group);
    add_if(setup_.software.data_overlap > 0, "overlap-grad-reduce");
    add_if(setup_.software.data_overlap > 0 && layout_.zero > 0, "overlap-param-gather");
    add_if(setup_.software.tensor_overlap > 0 && layout_.tensor > 1 && layout_.splits_sequence,
           "tp-comm-overlap");
  }

  void write_methods() {
    add_if(true, "bf16");
    add_if(setup_.gradient_bytes <= 2, "grad-reduce-in-bf16");
    if (setup_.precision == Precision::fp8) add("fp8-format", setup_.is_mxfp8 ? "e4m3" : "hybrid");
    if (setup_.is_mxfp8) add("fp8-recipe", "mxfp8");
    if (setup_.precision == Precision::fp4) add("fp4-format", "e2m1");
    if (!setup_.fuses_attention) add("attention-backend", "unfused");
    if (setup_.recompute == Recompute::selective) add("recompute-granularity", "selective");
    if (setup_.recompute != Recompute::full) return;
    add("recompute-granularity", "full");
    add("recompute-method", "uniform");
    add("recompute-num-layers", 1);
  }

  void write_model() {
    add("num-layers", model_.layers);
    add("hidden-size", model_.hidden);
    add("ffn-hidden-size", model_.feed_forward);
    add_if(model_.is_gated, "swiglu");
    add_if(!model_.has_biases, "disable-bias-linear");
    add("vocab-size", model_.vocabulary);
    add_if(!model_.ties_embeddings, "untie-embeddings-and-output-weights");
    add("position-embedding-type", model_.learned_positions > 0 ? "learned_absolute" : "rope");
    add("max-position-embeddings", std::max(model_.learned_positions, setup_.sequence));
    if (!model_.has_dropout) add("attention-dropout", 0);
    if (!model_.has_dropout) add("hidden-dropout", 0);
    add("num-attention-heads", model_.heads);
  }

  void write_attention() {
    add("kv-channels", model_.head_size);
    add_if(model_.kv_heads < model_.heads, "group-query-attention");
    if (model_.kv_heads < model_.heads) add("num-query-groups", model_.kv_heads);
    if (model_.window > 0) add("window-size", fmt::format("{},0", model_.window - 1));
    if (model_.window > 0 && model_.full_attention_every > 0)
      add("window-attn-skip-freq", model_.full_attention_every);
  }

  void write_latent_attention() {
    const LatentAttention& latent = model_.latent;
    add_if(true, "multi-latent-attention");
    if (latent.query_rank > 0) add("q-lora-rank", latent.query_rank);
    add("kv-lora-rank", latent.kv_rank);
    add("qk-head-dim", model_.head_size - latent.rope_size);
    add("qk-pos-emb-head-dim", latent.rope_size);
    add("v-head-dim", latent.value_size);
  }

  void write_experts() {
    add("num-experts", model_.experts);
    add("moe-router-topk", model_.top_k);
    add("moe-ffn-hidden-size", model_.expert_feed_forward);
    if (model_.shared_feed_forward > 0)
      add("moe-shared-expert-intermediate-size", model_.shared_feed_forward);
    std::vector<int> have_experts;
    for (std::uint32_t layer = 0; layer < model_.layers; ++layer)
      have_experts.push_back(model_.kind_of(layer).has_experts ? 1 : 0);
    if (std::ranges::count(have_experts, 0) > 0)
      add("moe-layer-freq", fmt::format("[{}]", fmt::join(have_experts, ",")));
    add_if(setup_.fuses_experts, "moe-grouped-gemm");
    add("moe-token-dispatcher-type", setup_.deduplicates_tokens && layout_.expert > 1 ? "flex" : "alltoall");
  }

  const TrainingSetup& setup_;
  const ParallelLayout& layout_;
  const Architecture& model_;
  std::string text_;
};

}  // namespace

std::string megatron_arguments(const TrainingSetup& setup) {
  const PipelineSchedule schedule = setup.layout.schedule;
  const bool is_known =
      schedule == PipelineSchedule::one_f_one_b || schedule == PipelineSchedule::interleaved;
  return is_known || setup.layout.pipeline == 1 ? MegatronLines(setup).write() : "";
}

}  // namespace orrery::planning
