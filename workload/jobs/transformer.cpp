// One training step of a transformer under tensor, pipeline, data and expert parallelism, after
// Megatron-LM (Shoeybi et al., 2019; Narayanan et al., 2021).
//
// The NPUs are in Megatron-LM's default order. With T tensor-parallel and D data-parallel NPUs, an
// NPU's number is tensor + T * (data + D * stage), so tensor-parallel peers are adjacent and
// pipeline stages lie furthest apart.
#include <fmt/core.h>

#include <algorithm>

#include "engine/time_text.h"
#include "support/text/keys.h"
#include "support/text/quantities.h"
#include "workload/jobs/job_kinds.h"
#include "workload/script/scripted_work.h"

namespace orrery {
namespace {

/// The model's dimensions, and its degree of each kind of parallelism.
struct Transformer {
  std::uint32_t layers{};
  double hidden{};
  double feed_forward{};
  double sequence{};
  double micro_batch{};
  std::uint32_t micro_batches{};
  double element_bytes{};
  double flops{};
  std::uint32_t experts{};
  std::uint32_t top_k{};
  std::uint32_t tensor{};
  std::uint32_t pipeline{};
  std::uint32_t data{};
  std::uint32_t expert{};
  bool is_sharded{};
  bool overlaps{};
  Duration optimizer;
};

KeyTable model_keys(Transformer& model) {
  constexpr std::uint32_t most = 1U << 24;
  const auto refuse_name = [](const Value& given) {
    given.fail("goes with the kind of job 'training'; write that in place of 'transformer'");
  };
  return {
      Key("model", "none", refuse_name, Default::is("none"),
          "A named model is a job of the kind [`training`](training.md)"),
      Key("layers", model.layers, as::count(1, 1U << 16), Default::required(), "Of the model"),
      Key("hidden", model.hidden, as::count(1, most), Default::required(), "h, its width"),
      Key("feed-forward", model.feed_forward, as::count(1, most), Default::is("4 x `hidden`"),
          "f, the width of a feed-forward block")
          .otherwise([&model] { model.feed_forward = 4 * model.hidden; }),
      Key("sequence", model.sequence, as::count(1, most), Default::required(), "s, the tokens of a sequence"),
      Key("micro-batch", model.micro_batch, as::count(1, most), "1", "Sequences in a micro-batch"),
      Key("element-bytes", model.element_bytes, as::count(1, 16), "2", "Of a weight or an activation"),
      Key("flops", model.flops, Format<double>{"such as `400TFLOP/s`", read_flops}, Default::required(),
          "What one NPU sustains"),
      Key("experts", model.experts, as::count(1, most), "1", "Feed-forward blocks in a layer"),
      Key("top-k", model.top_k,
          as::count(
              1, [&model] { return model.experts; }, "`experts`"),
          Default::is("2, or 1 without experts"), "Those that a token goes to")
          .otherwise([&model] { model.top_k = std::min(2U, model.experts); })};
}

KeyTable layout_keys(Transformer& model, std::uint32_t npus) {
  const auto replicas = [&model, npus] { return npus / model.tensor / model.pipeline; };
  return {Key("tensor-parallel", model.tensor, as::divisor_of([npus] { return npus; }, "NPUs of the job"),
              "1", "These NPUs are neighbours"),
          Key("pipeline-parallel", model.pipeline,
              as::divisor_of([&model, npus] { return npus / model.tensor; }, "tensor-parallel groups"), "1",
              "The stages, which lie furthest apart"),
          Key("data-parallel", model.data, as::count(1, UINT32_MAX), Default::is("what is left"),
              "Only checked, since the others decide it")
              .otherwise([&model, replicas] { model.data = replicas(); })
              .then([&model, replicas, npus](const Value& given) {
                if (model.data == replicas()) return;
                given.fail(
                    fmt::format("does not fit: {} NPUs leave {} after tensor and pipeline parallelism; give "
                                "that, or leave it out",
                                npus, replicas()));
              }),
          Key("expert-parallel", model.expert, as::divisor_of(replicas, "data-parallel replicas"), "1",
              "The experts are spread over this many replicas; it divides `experts` too")
              .then([&model](const Value& given) {
                as::divisor_of([&model] { return model.experts; }, "experts").read(given);
              }),
          Key("micro-batches", model.micro_batches, as::count(1, 1U << 16), Default::is("one for each stage"),
              "In a step, on each replica")
              .otherwise([&model] { model.micro_batches = model.pipeline; }),
          Key("fully-sharded", model.is_sharded, as::flag(), "off",
              "Weights are gathered for each layer and pass, and gradients reduce-scattered"),
          Key("overlap", model.overlaps, as::flag(), "on", "Gradients and weights move beside compute"),
          Key("optimizer", model.optimizer, as::duration(), "0 ns", "The optimizer's step")};
}

/// Writes the instructions of one training step, one pipeline stage at a time.
class StepWriter {
 public:
  StepWriter(const Transformer& model, double jitter, ScriptWriter& writer)
      : model_(model),
        jitter_(jitter),
        writer_(writer),
        tokens_(model.sequence * model.micro_batch),
        activation_bytes_(tokens_ * model.hidden * model.element_bytes),
        pipeline_phase_(writer.begin_phase("forward and backward")),
        gradients_phase_(writer.begin_phase("gradients")),
        optimizer_phase_(writer.begin_phase("optimizer")),
        tensor_group_(writer.add_group({"tensor", model.tensor, 1})),
        expert_group_(writer.add_group({"expert", model.expert, model.tensor})) {
    const double share = model.element_bytes / model.tensor;
    const double attention = 4 * model.hidden * model.hidden * share;
    const double feed_forward = 2 * model.hidden * model.feed_forward * model.experts / model.expert * share;
    weights_.push_back({writer.add_group({"data", model.data, model.tensor}), model.data,
                        attention + (model.expert > 1 ? 0 : feed_forward)});
    const std::uint32_t copies = model.data / model.expert;
    if (model.expert > 1)
      weights_.push_back(
          {writer.add_group({"expert-data", copies, model.tensor * model.expert}), copies, feed_forward});
  }

  /// The non-interleaved 1F1B schedule (PipeDream-Flush; Narayanan et al., 2021). A stage warms up
  /// with one forward pass for each stage after it, then alternates one forward and one backward
  /// pass, and drains the remaining backward passes before the optimizer step.
  void write_stage(std::uint32_t stage) {
    writer_.begin_stage();
    const auto layers = static_cast<std::uint32_t>(even_part(model_.layers, model_.pipeline, stage));
    const std::uint32_t ahead = std::min(model_.pipeline - 1 - stage, model_.micro_batches);
    for (std::uint32_t turn = 0; turn < model_.micro_batches + ahead; ++turn) {
      if (turn < model_.micro_batches) write_pass(stage, layers, turn, false);
      if (turn >= ahead) write_pass(stage, layers, turn - ahead, true);
    }
    for (std::uint32_t layer = 0; layer < layers && !model_.is_sharded && !model_.overlaps; ++layer)
      write_gradients();
    writer_.join();
    writer_.resume_phase(optimizer_phase_);
    writer_.begin_pass(PassMark::Kind::optimizer);
    writer_.compute(model_.optimizer, jitter_);
    writer_.end_pass();
    writer_.barrier();
  }

 private:
  /// The part of one layer's weights on one NPU that is replicated `copies` times across `group`.
  struct Weights {
    std::uint32_t group;
    std::uint32_t copies;
    double bytes;
  };

  static Bytes whole(double bytes) { return static_cast<Bytes>(std::clamp(bytes, 1.0, 0x1p62)); }

  /// One microbatch's forward or backward pass through a stage. Under `fully-sharded` (as in ZeRO
  /// stage 3 and PyTorch's FSDP), each layer's weights are all-gathered before use, one layer ahead
  /// if overlap is on, and its gradients are reduce-scattered.
  void write_pass(std::uint32_t stage, std::uint32_t layers, std::uint32_t micro_batch, bool is_backward) {
    const auto stage_size = static_cast<std::int32_t>(model_.tensor * model_.data);
    const std::int32_t onward = is_backward ? -stage_size : stage_size;
    const std::uint32_t tag = 2 * micro_batch + (is_backward ? 1 : 0);
    const Bytes boundary = whole(activation_bytes_ / model_.tensor);
    const std::string cargo = is_backward ? "activation gradients" : "activations";
    writer_.resume_phase(pipeline_phase_);
    if (model_.is_sharded) gather_weights();
    if (stage != (is_backward ? model_.pipeline - 1 : 0)) writer_.receive(-onward, tag, boundary, cargo);
    writer_.begin_pass(is_backward ? PassMark::Kind::backward : PassMark::Kind::forward,
                       static_cast<std::int32_t>(micro_batch));
    for (std::uint32_t layer = 0; layer < layers; ++layer) {
      if (model_.is_sharded) writer_.join();
      if (model_.is_sharded && model_.overlaps && layer + 1 < layers) gather_weights();
      if (model_.is_sharded && !model_.overlaps && layer > 0) gather_weights();
      write_layer(is_backward);
      const bool is_last_use = micro_batch + 1 == model_.micro_batches;
      if (is_backward && (model_.is_sharded || (model_.overlaps && is_last_use))) write_gradients();
      writer_.resume_phase(pipeline_phase_);
    }
    writer_.end_pass();
    if (stage != (is_backward ? 0 : model_.pipeline - 1)) writer_.send(onward, tag, boundary, cargo);
  }

  /// As in Megatron-LM, the attention block and the feed-forward block each end with a
  /// tensor-parallel all-reduce. A mixture of experts adds an all-to-all before and after the
  /// feed-forward block. A backward pass costs twice the operations of a forward pass.
  void write_layer(bool is_backward) {
    const auto compute = [&](double flops_per_token, const char* part) {
      const double seconds = (is_backward ? 2 : 1) * tokens_ * flops_per_token / model_.tensor / model_.flops;
      writer_.compute(Duration::nearest_ps(seconds * 1e9), jitter_,
                      fmt::format("{} {}", part, is_backward ? "backward" : "forward"));
    };
    const auto sum_partial_results = [&] {
      writer_.collective(CollectiveKind::all_reduce, whole(activation_bytes_), tensor_group_, false,
                         "tensor all-reduce");
    };
    const auto exchange_tokens = [&] {
      writer_.collective(CollectiveKind::all_to_all, whole(activation_bytes_ * model_.top_k / model_.tensor),
                         expert_group_, false, "expert all-to-all");
    };
    for (const bool is_attention : {!is_backward, is_backward}) {
      if (is_attention) {
        compute(8 * model_.hidden * model_.hidden + 4 * model_.sequence * model_.hidden, "attention");
      } else {
        exchange_tokens();
        compute(4 * model_.hidden * model_.feed_forward * model_.top_k, "feed-forward");
        exchange_tokens();
      }
      sum_partial_results();
    }
  }

  void gather_weights() {
    for (const Weights& weights : weights_) {
      writer_.collective(CollectiveKind::all_gather, whole(weights.bytes / weights.copies), weights.group,
                         model_.overlaps, "weights all-gather");
    }
  }

  void write_gradients() {
    writer_.resume_phase(gradients_phase_);
    for (const Weights& weights : weights_) {
      writer_.collective(model_.is_sharded ? CollectiveKind::reduce_scatter : CollectiveKind::all_reduce,
                         whole(weights.bytes), weights.group, model_.overlaps);
    }
  }

  const Transformer& model_;
  double jitter_;
  ScriptWriter& writer_;
  double tokens_;
  double activation_bytes_;
  std::uint32_t pipeline_phase_;
  std::uint32_t gradients_phase_;
  std::uint32_t optimizer_phase_;
  std::uint32_t tensor_group_;
  std::uint32_t expert_group_;
  std::vector<Weights> weights_;
};

/// The `transformer` kind of job.
class TransformerWork final : public ScriptedWork {
  Key key() override {
    return Key("transformer", model_keys(model_).add(layout_keys(model_, job().npus)), Default::required(),
               "A model, and how it is laid out")
        .then([this](const Value& map) {
          if (model_.layers < model_.pipeline)
            map.fail("has fewer layers than pipeline stages; lower 'pipeline-parallel'");
        });
  }

  void write_step(ScriptWriter& writer) override {
    StepWriter step(model_, job().jitter, writer);
    for (std::uint32_t stage = 0; stage < model_.pipeline; ++stage) step.write_stage(stage);
  }

  Transformer model_;
};

}  // namespace

JobKind transformer_kind() { return {"transformer", std::make_unique<TransformerWork>}; }

}  // namespace orrery
