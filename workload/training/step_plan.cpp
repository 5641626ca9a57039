#include "workload/training/step_plan.h"

#include <algorithm>
#include <span>
#include <utility>

#include "workload/training/state_traffic.h"

namespace orrery {
namespace {

/// Writes the order of each stage's blocks, and each block when it is first needed.
class StepPlanner {
 public:
  StepPlanner(const TrainingSetup& setup, StepPlan& plan)
      : setup_(setup),
        layout_(setup.layout),
        groups_(RankGroups::of(setup.layout, setup.links.domain).value()),
        units_(setup),
        marks_(plan.script.passes),
        blocks_(setup, groups_, plan),
        state_(setup, groups_, units_, blocks_),
        pass_blocks_((is_uneven() ? units_.count() : UnitKind::count) * pass_forms, no_block),
        message_blocks_(std::size_t{layout_.chunks()} * message_forms, no_block),
        begun_(2 * std::size_t{layout_.chunks()}),
        ended_(begun_.size()),
        passes_made_(pass_kinds * begun_.size()) {}

  std::vector<std::uint32_t> write_stage(std::uint32_t stage) {
    stage_ = stage;
    calls_.clear();
    const std::vector<ChunkPass> passes = passes_of_stage(layout_, setup_.micro_batches(), stage);
    const std::uint32_t first = passes[0].chunk;
    state_.begin_stage(calls_, gathered_units(passes),
                       first > 0 ? units_.first_of(first + 1) - units_.first_of(first) : 0);
    for (std::span<const ChunkPass> rest = passes; !rest.empty();) {
      const std::span<const ChunkPass> together = rest.first(rest[0].is_fused_with_next ? 2 : 1);
      for (const ChunkPass& pass : together) write_message(pass, false);
      for (const ChunkPass& pass : together) write_pass(pass);
      for (const ChunkPass& pass : together) write_message(pass, true);
      rest = rest.subspan(together.size());
    }
    state_.end_stage();
    write_update();
    return calls_;
  }

 private:
  using PassKind = ChunkPass::Kind;

  static constexpr std::uint32_t no_block = UINT32_MAX;
  static constexpr std::size_t pass_kinds = 4;
  static constexpr std::size_t pass_forms = 2 * pass_kinds;
  static constexpr std::size_t message_forms = 8;

  [[nodiscard]] std::uint32_t next_call() const { return static_cast<std::uint32_t>(calls_.size()); }
  [[nodiscard]] bool is_uneven() const { return setup_.expert_imbalance > 1; }
  static std::size_t copy_of(const ChunkPass& pass) {
    return 2 * std::size_t{pass.chunk} + (pass.is_reversed ? 1 : 0);
  }

  void for_each_unit(const ChunkPass& pass, const auto& visit) const {
    const std::uint32_t first = units_.first_of(pass.chunk);
    const std::uint32_t end = units_.first_of(pass.chunk + 1);
    for (std::uint32_t i = first; i < end; ++i)
      visit(pass.kind == PassKind::forward ? i : end - 1 - (i - first));
  }

  /// `begun` says, by `copy_of`, which chunks have had a pass.
  [[nodiscard]] bool gathers_weights(const ChunkPass& pass, std::vector<bool>& begun) const {
    const bool is_first = !begun[copy_of(pass)];
    begun[copy_of(pass)] = true;
    return layout_.shards_weights() ? pass.kind != PassKind::weight_gradient : layout_.zero > 0 && is_first;
  }

  [[nodiscard]] std::vector<std::uint32_t> gathered_units(const std::vector<ChunkPass>& passes) const {
    std::vector<bool> begun = begun_;
    std::vector<std::uint32_t> gathered;
    for (const ChunkPass& pass : passes) {
      if (gathers_weights(pass, begun))
        for_each_unit(pass, [&](std::uint32_t unit) { gathered.push_back(unit); });
    }
    return gathered;
  }

  std::uint32_t pass_block(std::uint32_t unit, const ChunkPass& pass) {
    const UnitKind kind = units_.kind_of(unit);
    const bool is_paired = pass.is_paired && kind.layer.has_experts;
    std::uint32_t& block = pass_blocks_[(is_uneven() ? unit : kind.number()) * pass_forms +
                                        2 * static_cast<std::size_t>(pass.kind) + (is_paired ? 1 : 0)];
    if (block == no_block)
      block = blocks_.pass(work_of_unit(setup_, groups_, kind, pass.kind), is_paired, is_uneven() ? unit : 0);
    return block;
  }

  void write_pass(const ChunkPass& pass) {
    const std::uint32_t pipelines = layout_.schedule == PipelineSchedule::dualpipe ? 2 : 1;
    const bool is_last =
        pass.ends_micro_batch() && ++ended_[copy_of(pass)] == setup_.micro_batches() / pipelines;
    const bool takes_weights = gathers_weights(pass, begun_);
    const std::uint32_t micro_batch =
        passes_made_[pass_kinds * copy_of(pass) + static_cast<std::size_t>(pass.kind)]++ +
        (pass.is_reversed ? setup_.micro_batches() / pipelines : 0);
    const std::uint32_t first = next_call();
    for_each_unit(pass, [&](std::uint32_t unit) {
      if (takes_weights) state_.take_weights();
      calls_.push_back(pass_block(unit, pass));
      if (pass.ends_micro_batch()) state_.give_gradients(unit, is_last);
    });
    marks_.push_back(
        {pass.kind, pass.chunk, static_cast<std::int32_t>(micro_batch), stage_, first, next_call()});
  }

  /// Each GPU of a tensor-parallel group passes on its own part of the tokens.
  void write_message(const ChunkPass& pass, bool is_sent) {
    const bool is_forward = pass.kind == PassKind::forward;
    const std::uint32_t other = is_forward == is_sent ? pass.chunk + 1 : pass.chunk - 1;
    if (pass.kind == PassKind::weight_gradient || other >= layout_.chunks()) return;
    const std::size_t way = 2 * copy_of(pass) + (is_forward ? 0 : 1);
    std::uint32_t& block = message_blocks_[2 * way + (is_sent ? 1 : 0)];
    if (block == no_block) {
      const std::uint32_t peer = stage_of_chunk(layout_, other, pass.is_reversed);
      const std::uint32_t tag = 4 * std::max(pass.chunk, other) + way % 4;
      const double bytes = setup_.local_tokens() * setup_.model.hidden * 2 / layout_.tensor;
      const char* cargo = is_forward ? "activations" : "activation gradients";
      block = is_sent ? blocks_.send(stage_, peer, tag, bytes, cargo)
                      : blocks_.receive(stage_, peer, tag, bytes, cargo);
    }
    calls_.push_back(block);
  }

  /// The weights of `unit` that this GPU's optimizer updates.
  [[nodiscard]] double owned_of(std::uint32_t unit) const {
    const HeldWeights weights = units_.weights_of(unit);
    return weights.dense / size_of(groups_.data.shards) +
           weights.of_experts / size_of(groups_.expert_data.shards);
  }

  /// A stage first adds the gradients that its mirror image has of the same weights: of all under DualPipe,
  /// and otherwise of tied embeddings.
  void write_update() {
    double held = 0;
    for (const std::uint32_t unit : units_.units_of_stage(stage_))
      held += units_.weights_of(unit).dense + units_.weights_of(unit).of_experts;
    const double owned = owned_by_stage(stage_);
    const std::uint32_t mirror = layout_.pipeline - 1 - stage_;
    const bool is_dual = layout_.schedule == PipelineSchedule::dualpipe;
    if (is_dual || (setup_.model.ties_embeddings && mirror != stage_ && std::min(stage_, mirror) == 0)) {
      // Both sides must agree on the size to the byte, whatever the order of their sums.
      const double shared = is_dual ? owned_by_stage(std::min(stage_, mirror)) : owned_of(units_.count() - 1);
      calls_.push_back(blocks_.send(stage_, mirror, 0, shared * setup_.gradient_bytes, "shared gradients"));
      calls_.push_back(
          blocks_.receive(stage_, mirror, 0, shared * setup_.gradient_bytes, "shared gradients"));
    }
    marks_.push_back({.chunk = stage_, .stage = stage_, .first = next_call(), .end = next_call() + 1});
    calls_.push_back(blocks_.optimizer(
        OperatorCosts(setup_).optimizer_ns(layout_.shards_gradients() ? owned : held, owned)));
  }

  [[nodiscard]] double owned_by_stage(std::uint32_t stage) const {
    double owned = 0;
    for (const std::uint32_t unit : units_.units_of_stage(stage)) owned += owned_of(unit);
    return owned;
  }

  const TrainingSetup& setup_;
  const ParallelLayout& layout_;
  RankGroups groups_;
  ModelUnits units_;
  std::vector<PassMark>& marks_;
  BlockWriter blocks_;
  StateTraffic state_;
  /// Layers of one kind share their blocks, unless each has a busiest expert of its own.
  std::vector<std::uint32_t> pass_blocks_;
  std::vector<std::uint32_t> message_blocks_;
  /// By `copy_of`: whether it has had a pass, and its micro-batches that have ended.
  std::vector<bool> begun_;
  std::vector<std::uint32_t> ended_;
  /// By `copy_of`, and then by kind.
  std::vector<std::uint32_t> passes_made_;
  std::uint32_t stage_ = 0;
  std::vector<std::uint32_t> calls_;
};

}  // namespace

std::size_t StepPlan::instructions() const {
  std::size_t count = 0;
  for (const std::vector<std::uint32_t>& calls : stages) {
    for (const std::uint32_t block : calls) count += blocks[block].size();
  }
  return count;
}

Script StepPlan::unrolled() const {
  Script whole = script;
  auto pass = whole.passes.begin();
  for (const std::vector<std::uint32_t>& calls : stages) {
    std::vector<Instruction>& all = whole.stages.emplace_back();
    std::vector<std::uint32_t> positions = {0};
    for (const std::uint32_t block : calls) {
      all.insert(all.end(), blocks[block].begin(), blocks[block].end());
      positions.push_back(static_cast<std::uint32_t>(all.size()));
    }
    all.shrink_to_fit();
    for (; pass != whole.passes.end() && pass->stage + 1 == whole.stages.size(); ++pass) {
      pass->first = positions[pass->first];
      // The optimizer's block ends with the barrier.
      pass->end = positions[pass->end] - (pass->kind == PassMark::Kind::optimizer ? 1 : 0);
    }
  }
  return whole;
}

StepPlan plan_step(const TrainingSetup& setup) {
  StepPlan plan;
  StepPlanner planner(setup, plan);
  for (std::uint32_t stage = 0; stage < setup.layout.pipeline; ++stage)
    plan.stages.push_back(planner.write_stage(stage));
  return plan;
}

}  // namespace orrery
