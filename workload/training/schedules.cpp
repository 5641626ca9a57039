#include "workload/training/schedules.h"

#include <algorithm>
#include <deque>

#include "workload/script/script_writer.h"

namespace orrery {
namespace {

using PassKind = ChunkPass::Kind;
using Passes = std::vector<ChunkPass>;

/// `warm_up` forward passes, then one of each direction in turn, then the backward passes that are left.
Passes alternated(const Passes& forwards, const Passes& backwards, std::size_t warm_up) {
  warm_up = std::min(warm_up, forwards.size());
  Passes passes;
  passes.reserve(2 * forwards.size());
  for (std::size_t turn = 0; turn < forwards.size() + warm_up; ++turn) {
    // Without a warm-up, a backward pass has the next micro-batch's forward pass for its partner.
    const bool is_steady = turn >= warm_up && turn < forwards.size();
    if (turn < forwards.size()) passes.emplace_back(forwards[turn]).is_paired = is_steady && turn > 0;
    if (turn >= warm_up)
      passes.emplace_back(backwards[turn - warm_up]).is_paired =
          is_steady && turn - warm_up + 1 < forwards.size();
  }
  return passes;
}

/// GPipe (Huang et al., 2019) warms up with all micro-batches, and 1F1B (Narayanan et al., 2021) with one for
/// each later stage.
Passes plain_passes(std::uint32_t micro_batches, std::uint32_t stage, std::uint32_t warm_up) {
  return alternated(Passes(micro_batches, {PassKind::forward, stage}),
                    Passes(micro_batches, {PassKind::backward, stage}), warm_up);
}

/// Megatron-LM's interleaved 1F1B: a group of micro-batches goes through each of a stage's chunks in turn. A
/// group has one for each stage, or a few more where those do not divide the micro-batches.
Passes interleaved_passes(const ParallelLayout& layout, std::uint32_t micro_batches, std::uint32_t stage) {
  const std::uint32_t groups = std::max(micro_batches / layout.pipeline, 1U);
  const std::uint32_t last = layout.virtual_stages - 1;
  Passes forwards;
  Passes backwards;
  for (std::uint32_t group = 0; group < groups; ++group) {
    const std::uint64_t size = even_part(micro_batches, groups, group);
    for (std::uint32_t turn = 0; turn <= last; ++turn) {
      forwards.insert(forwards.end(), size, {PassKind::forward, turn * layout.pipeline + stage});
      backwards.insert(backwards.end(), size, {PassKind::backward, (last - turn) * layout.pipeline + stage});
    }
  }
  return alternated(forwards, backwards,
                    2 * (layout.pipeline - 1 - stage) + last * even_part(micro_batches, groups, 0));
}

/// ZB-H1 (Qi et al., 2024): 1F1B, with the weights' gradients put off by one micro-batch for each earlier
/// stage, so that they fill the bubble at the end.
Passes zero_bubble_passes(const ParallelLayout& layout, std::uint32_t micro_batches, std::uint32_t stage) {
  Passes passes;
  std::uint32_t put_off = 0;
  for (ChunkPass pass : plain_passes(micro_batches, stage, layout.pipeline - 1 - stage)) {
    if (pass.kind == PassKind::backward) {
      pass.kind = PassKind::input_gradient;
      ++put_off;
    }
    passes.push_back(pass);
    if (put_off <= stage) continue;
    passes.push_back({PassKind::weight_gradient, stage});
    --put_off;
  }
  passes.insert(passes.end(), put_off, {PassKind::weight_gradient, stage});
  return passes;
}

/// DualPipe (DeepSeek-V3's report, 2024): half of the micro-batches enter at each end. A stage holds a chunk
/// of either pipeline. The *near* one is in the first half of the model, and the *far* one in the second.
class DualPipeWriter {
 public:
  DualPipeWriter(std::uint32_t stages, std::uint32_t stage)
      : stages_(stages),
        from_end_(std::min(stage, stages - 1 - stage)),
        is_near_reversed_(from_end_ != stage) {}

  Passes write(std::uint32_t micro_batches) && {
    const std::uint32_t to_middle = stages_ / 2 - 1 - from_end_;
    const std::uint32_t outer = from_end_ + 1;
    repeat(2 * to_middle, {of_near(PassKind::forward)});
    repeat(outer, {of_near(PassKind::forward), of_far(PassKind::forward)});
    repeat(to_middle,
           {of_far(PassKind::input_gradient), of_far(PassKind::weight_gradient), of_far(PassKind::forward)});
    repeat(micro_batches / 2 + outer - stages_,
           {fused(of_near(PassKind::forward)), paired(of_far(PassKind::backward)),
            fused(of_far(PassKind::forward)), paired(of_near(PassKind::backward))});
    repeat(to_middle, {of_far(PassKind::backward), fused(of_far(PassKind::forward)),
                       paired(of_near(PassKind::backward))});
    for (std::uint32_t i = 0; i < 2 * outer; ++i) {
      const PassKind kind = i < outer ? PassKind::backward : PassKind::input_gradient;
      add_and_put_off(i % 2 == 0 ? of_far(kind) : of_near(kind));
    }
    for (std::uint32_t i = 0; i < to_middle; ++i) {
      catch_up();
      add_and_put_off(of_near(PassKind::input_gradient));
    }
    while (!put_off_.empty()) catch_up();
    return std::move(passes_);
  }

 private:
  [[nodiscard]] ChunkPass of_near(PassKind kind) const { return {kind, from_end_, is_near_reversed_}; }
  [[nodiscard]] ChunkPass of_far(PassKind kind) const {
    return {kind, stages_ - 1 - from_end_, !is_near_reversed_};
  }
  static ChunkPass paired(ChunkPass pass) { return {pass.kind, pass.chunk, pass.is_reversed, true}; }
  static ChunkPass fused(ChunkPass pass) { return {pass.kind, pass.chunk, pass.is_reversed, true, true}; }

  void repeat(std::uint32_t times, std::initializer_list<ChunkPass> passes) {
    for (std::uint32_t i = 0; i < times; ++i) passes_.insert(passes_.end(), passes);
  }
  void add_and_put_off(const ChunkPass& pass) {
    passes_.push_back(pass);
    if (pass.kind == PassKind::input_gradient)
      put_off_.push_back({PassKind::weight_gradient, pass.chunk, pass.is_reversed});
  }
  void catch_up() {
    passes_.push_back(put_off_.front());
    put_off_.pop_front();
  }

  std::uint32_t stages_;
  std::uint32_t from_end_;
  bool is_near_reversed_;
  Passes passes_;
  std::deque<ChunkPass> put_off_;
};

}  // namespace

std::vector<ChunkPass> passes_of_stage(const ParallelLayout& layout, std::uint32_t micro_batches,
                                       std::uint32_t stage) {
  switch (layout.schedule) {
    case PipelineSchedule::gpipe:
      return plain_passes(micro_batches, stage, micro_batches);
    case PipelineSchedule::interleaved:
      return interleaved_passes(layout, micro_batches, stage);
    case PipelineSchedule::zero_bubble:
      return zero_bubble_passes(layout, micro_batches, stage);
    case PipelineSchedule::dualpipe:
      return DualPipeWriter(layout.pipeline, stage).write(micro_batches);
    default:
      return plain_passes(micro_batches, stage, layout.pipeline - 1 - stage);
  }
}

}  // namespace orrery
