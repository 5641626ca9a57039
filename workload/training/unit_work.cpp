// A layer's operators and collectives, after Megatron-LM (Shoeybi et al., 2019; Korthikanti et al., 2022).
// Activations are in BF16, so an elementwise operator's bytes are two for each tensor that it reads or
// writes.
#include "workload/training/unit_work.h"

#include <algorithm>
#include <utility>

namespace orrery {
namespace {

using GroupExchanges = std::vector<GroupExchange>;

/// Operators between two rounds of collectives, in both directions.
struct Sublayer {
  const char* name = "";
  OperatorCost cost = {};
  GroupExchanges before_forward = {};
  GroupExchanges after_forward = {};
  GroupExchanges before_backward = {};
  GroupExchanges after_backward = {};
  bool is_routed = false;
  /// Selective recomputation repeats it.
  bool holds_scores = false;
};

/// Lists the sublayers of a unit, in the order of the forward pass.
class SublayerLister {
 public:
  SublayerLister(const TrainingSetup& setup, const RankGroups& groups)
      : setup_(setup),
        model_(setup.model),
        groups_(groups),
        costs_(setup),
        tensor_(setup.layout.tensor),
        hidden_(model_.hidden),
        tokens_(setup.local_tokens()),
        own_tokens_(setup.layout.splits_sequence ? tokens_ / tensor_ : tokens_) {}

  std::vector<Sublayer> of(UnitKind unit) && {
    if (unit.role == UnitKind::Role::embeddings) {
      add_row_parallel("embeddings", costs_.elementwise(tokens_ * hidden_, 4, 10), 2);
    } else if (unit.role == UnitKind::Role::logits) {
      add_logits();
    } else {
      add_attention(unit.layer.has_window);
      if (unit.layer.has_experts) add_experts();
      const double width = unit.layer.has_experts ? model_.shared_feed_forward : model_.feed_forward;
      if (width > 0) add_feed_forward(width / tensor_, !unit.layer.has_experts);
    }
    return std::move(sublayers_);
  }

 private:
  [[nodiscard]] GroupExchange of_tensor(CollectiveKind kind, double element_bytes,
                                        bool may_overlap = true) const {
    return {ParallelKind::tensor, kind, tokens_ * hidden_ * element_bytes, &groups_.tensor, may_overlap};
  }

  /// Its backward pass also adds the gradient of the residual.
  [[nodiscard]] OperatorCost norm() const { return costs_.elementwise(own_tokens_ * hidden_, 4, 10); }
  [[nodiscard]] OperatorCost residual() const {
    return model_.has_dropout ? costs_.elementwise(own_tokens_ * hidden_, 7, 5)
                              : costs_.elementwise(own_tokens_ * hidden_, 6, 0);
  }
  [[nodiscard]] OperatorCost activation(double elements) const {
    return model_.is_gated ? costs_.elementwise(elements, 6, 10) : costs_.elementwise(elements, 4, 6);
  }

  /// Each GPU needs all inputs, which it gathers in `input_bytes` each. Only its own tokens are kept, so the
  /// backward pass gathers them again.
  void add_column_parallel(const char* name, const OperatorCost& cost, double input_bytes) {
    using enum CollectiveKind;
    if (!setup_.layout.splits_sequence) {
      sublayers_.push_back({.name = name, .cost = cost, .after_backward = {of_tensor(all_reduce, 2)}});
      return;
    }
    const GroupExchanges gather_inputs = {of_tensor(all_gather, input_bytes)};
    sublayers_.push_back({name, cost, gather_inputs, {}, gather_inputs, {of_tensor(reduce_scatter, 2)}});
  }

  /// Each GPU has partial sums of all outputs. Their gradients are gathered in `gradient_bytes` each.
  void add_row_parallel(const char* name, const OperatorCost& cost, double gradient_bytes) {
    using enum CollectiveKind;
    if (setup_.layout.splits_sequence) {
      sublayers_.push_back(
          {name, cost, {}, {of_tensor(reduce_scatter, 2)}, {of_tensor(all_gather, gradient_bytes)}});
    } else {
      sublayers_.push_back({name, cost, {}, {of_tensor(all_reduce, 2, false)}});
    }
  }

  [[nodiscard]] OperatorCost latent_projections(double heads) const {
    const auto [query_rank, kv_rank, rope_size, value_size] = model_.latent;
    const double queries = heads * model_.head_size;
    const double compressed = query_rank + kv_rank + rope_size;
    return costs_.linear(own_tokens_, hidden_, compressed) +
           costs_.elementwise(own_tokens_ * compressed, 4, 6) +
           costs_.linear(tokens_, query_rank > 0 ? query_rank : hidden_, queries) +
           costs_.linear(tokens_, kv_rank, heads * (model_.head_size - rope_size + value_size));
  }

  void add_attention(bool has_window) {
    using enum CollectiveKind;
    const double heads = model_.heads / tensor_;
    const double queries = heads * model_.head_size;
    const double keys = local_kv_heads(setup_) * model_.head_size;
    const double values = local_kv_heads(setup_) * model_.value_size();
    const OperatorCost projections = model_.is_latent()
                                         ? latent_projections(heads)
                                         : costs_.linear(tokens_, hidden_, queries + keys + values);
    const OperatorCost rotation =
        model_.learned_positions > 0 ? OperatorCost() : costs_.elementwise(tokens_ * (queries + keys), 4, 4);
    add_column_parallel("attention", norm() + projections + rotation, bytes_of(setup_.precision));

    const double context_bytes = tokens_ * setup_.layout.context * (keys + values) * 2;
    const GroupExchanges gather_keys = {{ParallelKind::context, all_gather, context_bytes, &groups_.context}};
    sublayers_.push_back(
        {.name = "attention",
         .cost = costs_.attention(has_window),
         .before_forward = gather_keys,
         .before_backward = gather_keys,
         .after_backward = {{ParallelKind::context, reduce_scatter, context_bytes, &groups_.context}},
         .holds_scores = true});
    add_row_parallel("attention", costs_.linear(tokens_, heads * model_.value_size(), hidden_) + residual(),
                     bytes_of(setup_.precision));
  }

  /// Shared experts take the router's normed input, and add to the routed ones' output.
  void add_feed_forward(double width, bool is_alone) {
    const OperatorCost up =
        costs_.linear(tokens_, hidden_, (model_.is_gated ? 2 : 1) * width) + activation(tokens_ * width);
    add_column_parallel("feed-forward", is_alone ? norm() + up : up, bytes_of(setup_.precision));
    add_row_parallel("feed-forward", costs_.linear(tokens_, width, hidden_) + residual(),
                     bytes_of(setup_.precision));
  }

  /// From each GPU's own `tokens` to their experts' GPUs.
  [[nodiscard]] GroupExchanges dispatch(double tokens) const {
    const auto to = [&](const RankGroup& group, double copies) {
      return GroupExchange{ParallelKind::expert,
                           CollectiveKind::all_to_all,
                           tokens * copies * hidden_ * 2,
                           &group,
                           true,
                           true};
    };
    if (!setup_.deduplicates_tokens) return {to(groups_.expert, model_.top_k)};
    return {to(groups_.expert_scale_out, model_.bins_hit(size_of(groups_.expert_scale_out))),
            to(groups_.expert_scale_up, model_.bins_hit(setup_.layout.expert))};
  }

  void add_experts() {
    // Choosing experts, counting their tokens and sorting those takes many small operators.
    constexpr double routing_launches = 40;
    const ParallelLayout& layout = setup_.layout;
    const double tokens = tokens_ / tensor_;
    const double copies = tokens * model_.top_k;
    // The copies of a token are sorted by their GPU, and there by their expert.
    const OperatorCost permutation = costs_.elementwise(copies * hidden_, 8, 8);
    const KernelWork routing = {routing_launches * setup_.gpu.kernels.least_ns, routing_launches};
    sublayers_.push_back({"router", norm() + costs_.linear_in_bf16(tokens, hidden_, model_.experts) +
                                        permutation + OperatorCost{routing, routing}});

    const double experts = static_cast<double>(model_.experts) / layout.expert;
    const double routed = copies * layout.expert_tensor;
    const double width = static_cast<double>(model_.expert_feed_forward) / layout.expert_tensor;
    const OperatorCost cost =
        costs_.grouped_linear(experts, routed, hidden_, (model_.is_gated ? 2 : 1) * width) +
        activation(routed * width) + costs_.grouped_linear(experts, routed, width, hidden_);
    GroupExchanges inward = dispatch(tokens);
    GroupExchanges outward(inward.rbegin(), inward.rend());
    const auto among_sharers = [&](CollectiveKind kind) {
      return GroupExchange{ParallelKind::tensor,   kind,  routed * hidden_ * 2,
                           &groups_.expert_tensor, false, true};
    };
    inward.push_back(among_sharers(CollectiveKind::all_gather));
    outward.insert(outward.begin(), among_sharers(CollectiveKind::reduce_scatter));
    sublayers_.push_back({"experts", cost, inward, outward, inward, outward, true});

    sublayers_.push_back({"router", permutation + residual()});
    if (layout.splits_sequence) return;
    sublayers_.back().after_forward = {of_tensor(CollectiveKind::all_gather, 2, false)};
    sublayers_.back().before_backward = sublayers_.back().after_forward;
  }

  void add_logits() {
    const double logits = model_.vocabulary / tensor_;
    // The cross-entropy passes over them several times, partly in FP32.
    const OperatorCost loss = costs_.elementwise(tokens_ * logits, 10, 8);
    add_column_parallel("logits", norm() + costs_.linear_in_bf16(tokens_, hidden_, logits) + loss, 2);
  }

  const TrainingSetup& setup_;
  const Architecture& model_;
  const RankGroups& groups_;
  OperatorCosts costs_;
  double tensor_;
  double hidden_;
  double tokens_;
  /// Those that this GPU norms.
  double own_tokens_;
  std::vector<Sublayer> sublayers_;
};

/// Drops the collectives of single GPUs, and joins segments of one name that nothing then parts.
void append_segment(std::vector<WorkSegment>& segments, WorkSegment segment) {
  const auto is_idle = [](const GroupExchange& exchange) { return exchange.group->empty(); };
  std::erase_if(segment.before, is_idle);
  std::erase_if(segment.after, is_idle);
  const auto is_bare = [](const WorkSegment& one) { return one.before.empty() && one.after.empty(); };
  if (segments.empty() || segments.back().label != segment.label || !is_bare(segments.back()) ||
      !is_bare(segment))
    return segments.push_back(std::move(segment));
  segments.back().work = segments.back().work + segment.work;
}

void merge_exchanges(GroupExchanges& merged, const GroupExchanges& more) {
  for (const GroupExchange& exchange : more) {
    const auto alike = std::ranges::find_if(merged, [&](const GroupExchange& other) {
      return other.kind == exchange.kind && other.may_overlap == exchange.may_overlap;
    });
    if (alike == merged.end()) {
      merged.push_back(exchange);
    } else {
      alike->bytes += exchange.bytes;
      alike->calls += exchange.calls;
    }
  }
}

/// Joins the segments that have only tensor-parallel collectives into one, with one collective of each kind.
std::vector<WorkSegment> with_projections_merged(const std::vector<WorkSegment>& segments,
                                                 const RankGroup& tensor, const char* label) {
  const auto is_of_tensor = [&](const GroupExchange& exchange) { return exchange.group == &tensor; };
  std::vector<WorkSegment> kept;
  WorkSegment merged{label};
  for (const WorkSegment& segment : segments) {
    if (segment.before.size() + segment.after.size() == 0 ||
        !std::ranges::all_of(segment.before, is_of_tensor) ||
        !std::ranges::all_of(segment.after, is_of_tensor)) {
      kept.push_back(segment);
      continue;
    }
    merged.work = merged.work + segment.work;
    merge_exchanges(merged.before, segment.before);
    merge_exchanges(merged.after, segment.after);
  }
  if (kept.size() < segments.size()) kept.push_back(std::move(merged));
  return kept;
}

std::vector<WorkSegment> segments_of_pass(const TrainingSetup& setup, std::vector<Sublayer> sublayers,
                                          UnitKind unit, ChunkPass::Kind pass) {
  using enum PassMark::Kind;
  std::vector<WorkSegment> segments;
  const auto add_forward = [&](const Sublayer& one, const char* direction) {
    append_segment(segments, {one.name + std::string(direction), one.cost.forward, one.before_forward,
                              one.after_forward, one.is_routed});
  };
  const bool recomputes_all = setup.recompute == Recompute::full && unit.role == UnitKind::Role::layer;
  if (pass == forward || (recomputes_all && pass != weight_gradient)) {
    for (const Sublayer& one : sublayers) add_forward(one, pass == forward ? " forward" : " recomputed");
  }
  if (pass == forward) return segments;

  std::ranges::reverse(sublayers);
  for (const Sublayer& one : sublayers) {
    if (pass == weight_gradient) {
      append_segment(segments, {.label = one.name + std::string(" weight gradients"),
                                .work = one.cost.weight_gradient,
                                .is_routed = one.is_routed});
      continue;
    }
    KernelWork work = one.cost.input_gradient + (pass == backward ? one.cost.weight_gradient : KernelWork());
    if (one.holds_scores && setup.recompute == Recompute::selective) work = work + one.cost.forward;
    append_segment(segments, {one.name + std::string(" backward"), work, one.before_backward,
                              one.after_backward, one.is_routed});
  }
  return segments;
}

}  // namespace

std::vector<WorkSegment> work_of_unit(const TrainingSetup& setup, const RankGroups& groups, UnitKind unit,
                                      ChunkPass::Kind pass) {
  std::vector<WorkSegment> segments =
      segments_of_pass(setup, SublayerLister(setup, groups).of(unit), unit, pass);
  if (!setup.merges_collectives || unit.role != UnitKind::Role::layer) return segments;
  return with_projections_merged(
      segments, groups.tensor,
      pass == ChunkPass::Kind::forward ? "projections forward" : "projections backward");
}

}  // namespace orrery
