#include "workload/layers/layer_loop.h"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "support/text/text.h"
#include "workload/layers/layer_groups.h"

namespace orrery {
namespace {

class LayerLoop {
 public:
  LayerLoop(const LayerFile& file, const JobOutline& job, ScriptWriter& writer)
      : file_(file), job_(job), writer_(writer), count_(file.layers.size()) {}

  void write() {
    writer_.begin_stage();
    if (has_sized_groups(file_)) writer_.give_groups_own_queues();
    if (file_.parallelism == Parallelism::micro) return write_micro_benchmark();
    phase_ = writer_.begin_phase("forward");
    for (std::size_t layer = 0; layer < count_; ++layer)
      is_dlrm(file_.parallelism) ? forward_in_dlrm(layer) : forward(layer);
    if (file_.parallelism == Parallelism::inference) return;
    phase_ = writer_.begin_phase("backward");
    gradients_phase_ = writer_.begin_phase("gradients");
    writer_.resume_phase(phase_);
    for (std::size_t layer = count_; layer-- > 0;) {
      if (is_dlrm(file_.parallelism) || file_.parallelism == Parallelism::data) {
        weights_then_inputs(layer);
      } else {
        inputs_then_weights(layer);
      }
    }
  }

 private:
  /// The collective of a layer's stage, in its group.
  struct Exchange {
    CollectiveKind kind;
    Bytes bytes;
    std::uint32_t group;
  };

  static std::int32_t number_of(std::size_t layer, Layer::Stage stage) {
    return static_cast<std::int32_t>(3 * layer + stage);
  }

  [[nodiscard]] std::string label(std::size_t layer, Layer::Stage stage) const {
    constexpr std::array names = {" forward", " input gradient", " weight gradient"};
    return file_.layers[layer].name + names.at(stage);
  }

  void warn(const std::string& topic, std::size_t layer, const std::string& text) const {
    warn_of_layers(topic, {file_.header.file, file_.layers[layer].line}, text);
  }

  void warn_of_idle_collective(std::size_t layer, Layer::Stage stage) const {
    warn("no group", layer,
         in_quotes(label(layer, stage)) +
             " has a collective that this parallelism does not run, nor any like it");
  }

  /// Nothing if there is none, or it has no one to exchange with.
  std::optional<Exchange> exchange_of(std::size_t layer, Layer::Stage stage) {
    constexpr Bytes least_forward_in_simai = 4096;
    const LayerStage& given = file_.layers[layer].stages[stage];
    if (!given.collective) return std::nullopt;
    const std::optional<GroupShape> groups = groups_of(file_, layer, stage, job_);
    if (!groups) warn_of_idle_collective(layer, stage);
    if (groups && groups->size == 1 && groups->name == other_dimensions) {
      warn("one dimension", layer,
           in_quotes(label(layer, stage)) +
               " runs in the dimensions after the first, but the network has none, so it takes no time");
    }
    if (!groups || groups->size == 1) return std::nullopt;
    Bytes bytes = given.bytes;
    if (file_.dialect == Dialect::simai) {
      if (stage == Layer::forward) bytes = std::max(bytes, least_forward_in_simai);
      if (gathers(*given.collective)) bytes = std::max<Bytes>(bytes / groups->size, 1);
    }
    return Exchange{*given.collective, bytes, writer_.add_group(*groups)};
  }

  void compute(std::size_t layer, Layer::Stage stage) {
    writer_.compute(file_.layers[layer].stages[stage].compute, job_.jitter, label(layer, stage));
  }

  /// Every move to the next stage or layer takes a cycle.
  void move_on(Duration delay = {}) { writer_.pause(delay + Duration::from_ns(1)); }

  void exchange_and_move_on(std::size_t layer, Layer::Stage stage) {
    const std::optional<Exchange> exchange = exchange_of(layer, stage);
    if (exchange)
      writer_.collective(exchange->kind, exchange->bytes, exchange->group, false, label(layer, stage));
    move_on(exchange ? file_.layers[layer].update : Duration());
  }

  void start(std::size_t layer, Layer::Stage stage, Precedence precedence) {
    const std::optional<Exchange> exchange = exchange_of(layer, stage);
    if (!exchange) return;
    writer_.resume_phase(stage == Layer::weight_gradient ? gradients_phase_ : phase_);
    writer_.detach({exchange->kind, exchange->bytes, exchange->group, number_of(layer, stage), precedence,
                    file_.layers[layer].update},
                   label(layer, stage));
    writer_.resume_phase(phase_);
  }

  void await(std::size_t layer, Layer::Stage stage) {
    if (file_.layers[layer].stages[stage].collective) writer_.await(number_of(layer, stage));
  }

  void write_micro_benchmark() {
    phase_ = gradients_phase_ = writer_.begin_phase("gradients");
    start(0, Layer::weight_gradient, Precedence::by_policy);
    if (count_ > 1) {
      warn("micro", 1,
           "under MICRO only the first layer's collective runs, as in ASTRA-sim 1.0 and SimAI; use DATA to "
           "run all");
    }
  }

  void forward(std::size_t layer) {
    await(layer, Layer::weight_gradient);
    compute(layer, Layer::forward);
    exchange_and_move_on(layer, Layer::forward);
  }

  /// The embeddings' all-to-all overlaps the bottom layers.
  void forward_in_dlrm(std::size_t layer) {
    await(layer, Layer::weight_gradient);
    compute(layer, Layer::forward);
    const std::optional<CollectiveKind> kind = file_.layers[layer].stages[Layer::forward].collective;
    if (kind == CollectiveKind::all_to_all) {
      start(layer, Layer::forward, Precedence::before_all);
    } else if (kind) {
      warn("dlrm", layer, "a DLRM runs no forward collective but the first layer's all-to-all");
    }
    if (layer == file_.last_bottom_layer) await(0, Layer::forward);
    move_on();
  }

  void weights_then_inputs(std::size_t layer) {
    const bool starts_embeddings = is_dlrm(file_.parallelism) && layer == file_.last_bottom_layer + 1;
    const bool is_started_above =
        is_dlrm(file_.parallelism) && layer == 0 && file_.last_bottom_layer + 1 < count_;
    if (!is_started_above && file_.layers[layer].stages[Layer::input_gradient].collective)
      warn_of_idle_collective(layer, Layer::input_gradient);
    compute(layer, Layer::weight_gradient);
    start(layer, Layer::weight_gradient, Precedence::by_policy);
    if (layer == 0 && file_.parallelism == Parallelism::dlrm) await(0, Layer::input_gradient);
    move_on();
    if (layer == 0) return;
    compute(layer, Layer::input_gradient);
    if (starts_embeddings) start(0, Layer::input_gradient, Precedence::before_all);
    move_on();
  }

  void inputs_then_weights(std::size_t layer) {
    if (file_.layers[layer].starts_recomputing) recompute_for(layer);
    compute(layer, Layer::input_gradient);
    if (layer == 0 && !has_sized_groups(file_)) {
      move_on();
    } else if (file_.dialect == Dialect::simai) {
      exchange_and_move_on(layer, Layer::input_gradient);
    } else {
      start(layer, Layer::input_gradient, Precedence::newest_first);
      move_on();
    }
    compute(layer, Layer::weight_gradient);
    start(layer, Layer::weight_gradient, Precedence::oldest_first);
    await(layer, Layer::input_gradient);
    move_on();
  }

  /// Runs the forward pass again, from the nearest checkpoint up to the next layer that starts recomputing.
  void recompute_for(std::size_t initiator) {
    std::size_t layer = initiator;
    while (layer > 0 && !file_.layers[layer].is_checkpoint) --layer;
    if (!file_.layers[layer].is_checkpoint) {
      throw InputError(file_.header,
                       fmt::format("layer {} starts recomputing, but has no checkpoint at or below "
                                   "it; add one after 'checkpoints:'",
                                   initiator));
    }
    move_on();
    do {
      forward(layer++);
    } while (layer < count_ && !file_.layers[layer].starts_recomputing);
  }

  const LayerFile& file_;
  const JobOutline& job_;
  ScriptWriter& writer_;
  std::size_t count_;
  std::uint32_t phase_ = 0;
  std::uint32_t gradients_phase_ = 0;
};

}  // namespace

void write_layer_loop(const LayerFile& file, const JobOutline& job, ScriptWriter& writer) {
  LayerLoop(file, job, writer).write();
}

}  // namespace orrery
