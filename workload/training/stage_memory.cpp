// The state follows ZeRO's account (Rajbhandari et al., 2020), and the activations that of Korthikanti et al.
// (2022), extended to gated, grouped, latent and routed layers.
#include "workload/training/stage_memory.h"

#include <algorithm>

#include "workload/training/model_units.h"
#include "workload/training/operator_costs.h"
#include "workload/training/rank_groups.h"
#include "workload/training/schedules.h"

namespace orrery {
namespace {

/// What one micro-batch leaves on one GPU for a unit's backward pass.
class SavedActivations {
 public:
  explicit SavedActivations(const TrainingSetup& setup)
      : setup_(setup),
        model_(setup.model),
        tensor_(setup.layout.tensor),
        tokens_(setup.local_tokens()),
        own_width_(model_.hidden / (setup.layout.splits_sequence ? tensor_ : 1)),
        input_bytes_(std::max(bytes_of(setup.precision), 1.0)) {}

  [[nodiscard]] double kept(UnitKind unit) const {
    if (unit.role == UnitKind::Role::embeddings) return model_.has_dropout ? tokens_ * own_width_ : 0;
    if (unit.role == UnitKind::Role::logits) return 4 * tokens_ * (own_width_ + model_.vocabulary / tensor_);
    if (setup_.recompute == Recompute::full) return 2 * tokens_ * own_width_;
    return without_scores(unit.layer) + (setup_.recompute == Recompute::none ? scores() : 0);
  }

  /// Further bytes while its own backward pass runs.
  [[nodiscard]] double recomputed(UnitKind unit) const {
    if (unit.role != UnitKind::Role::layer || setup_.recompute == Recompute::none) return 0;
    return scores() + (setup_.recompute == Recompute::full ? without_scores(unit.layer) : 0);
  }

 private:
  [[nodiscard]] double scores() const {
    return setup_.fuses_attention
               ? 0
               : tokens_ * setup_.sequence * model_.heads / tensor_ * (model_.has_dropout ? 5 : 2);
  }

  /// For each token: the outputs of the first matrices, and the input of the last.
  [[nodiscard]] double of_feed_forward(double width) const {
    return width * ((model_.is_gated ? 4 : 2) + input_bytes_);
  }

  [[nodiscard]] double without_scores(LayerKind kind) const {
    const double norms_and_masks = 2 * own_width_ * (2 + input_bytes_ + (model_.has_dropout ? 1 : 0));
    const double attention =
        2 * (model_.heads / tensor_ + local_kv_heads(setup_)) * (model_.head_size + model_.value_size()) +
        (2 + input_bytes_) * (model_.latent.query_rank + model_.latent.kv_rank);
    if (!kind.has_experts)
      return tokens_ * (norms_and_masks + attention + of_feed_forward(model_.feed_forward / tensor_));
    const double sharers = setup_.layout.expert_tensor;
    const double routed = model_.top_k * setup_.expert_imbalance * sharers / tensor_;
    return tokens_ *
           (norms_and_masks + attention + of_feed_forward(model_.shared_feed_forward / tensor_) +
            routed * (input_bytes_ * model_.hidden + of_feed_forward(model_.expert_feed_forward / sharers)));
  }

  const TrainingSetup& setup_;
  const Architecture& model_;
  double tensor_;
  double tokens_;
  double own_width_;
  /// Of an element that is kept as the input of a matrix product.
  double input_bytes_;
};

double peak_activations(const TrainingSetup& setup, const ModelUnits& units, std::uint32_t stage) {
  const SavedActivations saved(setup);
  double held = 0;
  double peak = 0;
  for (const ChunkPass& pass : passes_of_stage(setup.layout, setup.micro_batches(), stage)) {
    const std::uint32_t first = units.first_of(pass.chunk);
    for (std::uint32_t unit = units.first_of(pass.chunk + 1); unit-- > first;) {
      const UnitKind kind = units.kind_of(unit);
      if (pass.kind == ChunkPass::Kind::forward) held += saved.kept(kind);
      peak = std::max(peak, held + (pass.kind == ChunkPass::Kind::forward ? 0 : saved.recomputed(kind)));
      if (pass.ends_micro_batch()) held -= saved.kept(kind);
    }
  }
  return peak;
}

}  // namespace

std::vector<StageMemory> memory_of_stages(const TrainingSetup& setup) {
  // A copy of the weight and Adam's two moments, in FP32.
  constexpr double optimizer_bytes = 12;
  const ParallelLayout& layout = setup.layout;
  const RankGroups groups = RankGroups::of(layout, setup.links.domain).value();
  const ModelUnits units(setup);
  std::vector<StageMemory> stages;
  for (std::uint32_t stage = 0; stage < layout.pipeline; ++stage) {
    double held = 0;
    double owned = 0;
    double largest = 0;
    for (const std::uint32_t unit : units.units_of_stage(stage)) {
      const auto [dense, of_experts] = units.weights_of(unit);
      held += dense + of_experts;
      owned += dense / size_of(groups.data.shards) + of_experts / size_of(groups.expert_data.shards);
      largest = std::max(largest, dense + of_experts);
    }
    // What is sharded is still whole for the unit at work, and the weights also for the next.
    const double weights = layout.shards_weights() ? std::min(owned + 2 * largest, held) : held;
    const double gradients = layout.shards_gradients() ? std::min(owned + largest, held) : held;
    stages.push_back({2 * weights, setup.gradient_bytes * gradients, optimizer_bytes * owned,
                      peak_activations(setup, units, stage)});
  }
  return stages;
}

double peak_memory_of(const TrainingSetup& setup) {
  return std::ranges::max(memory_of_stages(setup), {}, &StageMemory::all).all();
}

}  // namespace orrery
