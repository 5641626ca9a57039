#include "workload/training/state_traffic.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace orrery {

StateTraffic::StateTraffic(const TrainingSetup& setup, const RankGroups& groups, const ModelUnits& units,
                           BlockWriter& blocks)
    : setup_(setup), groups_(groups), units_(units), blocks_(blocks), join_(blocks.join()) {}

bool StateTraffic::overlaps(std::uint32_t unit) const {
  // Multiples of the golden ratio spread any share evenly over every stage's units.
  constexpr double golden_ratio = 0.6180339887498949;
  const double place = (unit + 1) * golden_ratio;
  return place - std::floor(place) < setup_.software.data_overlap;
}

std::vector<GroupExchange> StateTraffic::exchanges_of(std::uint32_t unit, Cargo cargo) const {
  using enum CollectiveKind;
  HeldWeights weights = units_.weights_of(unit);
  if (setup_.layout.expert == 1 && setup_.layout.expert_tensor == setup_.layout.tensor)
    weights = {weights.dense + weights.of_experts};
  std::vector<GroupExchange> exchanges;
  for (const auto& [count, replicas] :
       {std::pair(weights.dense, &groups_.data), {weights.of_experts, &groups_.expert_data}}) {
    if (count == 0) continue;
    const double bytes = count * (cargo == Cargo::weights ? 2 : setup_.gradient_bytes);
    exchanges.push_back({ParallelKind::data, cargo == Cargo::weights ? all_gather : reduce_scatter, bytes,
                         &replicas->shards});
    if (cargo == Cargo::last_gradients)
      exchanges.push_back(
          {ParallelKind::data, all_reduce, bytes / size_of(replicas->shards), &replicas->copies});
  }
  return exchanges;
}

std::uint32_t StateTraffic::block_of(std::uint32_t unit, Cargo cargo) {
  std::optional<std::uint32_t>& block =
      known_.at(units_.kind_of(unit).number()).at(static_cast<std::size_t>(cargo));
  const bool is_of_gradients = cargo != Cargo::weights;
  if (!block)
    block = blocks_.in_background(exchanges_of(unit, cargo), is_of_gradients ? "gradients" : "weights",
                                  is_of_gradients);
  return *block;
}

void StateTraffic::prefetch_until(std::size_t end) {
  for (; prefetched_ < std::min(end, gathered_.size()); ++prefetched_) {
    if (overlaps(gathered_[prefetched_])) calls_->push_back(block_of(gathered_[prefetched_], Cargo::weights));
  }
}

void StateTraffic::release_held() {
  calls_->insert(calls_->end(), held_.begin(), held_.end());
  held_.clear();
}

// Weights that stay whole are gathered after the optimizer's step, which here is the start of the next.
void StateTraffic::begin_stage(std::vector<std::uint32_t>& calls, std::vector<std::uint32_t> gathered,
                               std::size_t idle) {
  calls_ = &calls;
  gathered_ = std::move(gathered);
  used_ = prefetched_ = 0;
  if (setup_.layout.shards_weights()) return prefetch_until(1);
  for (const std::uint32_t unit : gathered_) {
    if (!overlaps(unit)) calls.push_back(block_of(unit, Cargo::weights));
  }
  calls.push_back(join_);
  prefetch_until(std::max<std::size_t>(idle, 1));
}

void StateTraffic::take_weights() {
  const std::uint32_t unit = gathered_[used_++];
  const bool is_sharded = setup_.layout.shards_weights();
  if (is_sharded && !overlaps(unit)) calls_->push_back(block_of(unit, Cargo::weights));
  if (is_sharded || overlaps(unit)) calls_->push_back(join_);
  prefetch_until(used_ + 1);
  if (is_sharded) release_held();
}

void StateTraffic::give_gradients(std::uint32_t unit, bool is_last) {
  const ParallelLayout& layout = setup_.layout;
  if (!is_last && !layout.shards_gradients()) return;
  const std::uint32_t block = block_of(unit, is_last ? Cargo::last_gradients : Cargo::gradients);
  // A join waits for the whole lane, so the next weights must not come behind these.
  if (overlaps(unit) ? layout.shards_weights() && used_ < gathered_.size() : !layout.shards_gradients())
    return held_.push_back(block);
  calls_->push_back(block);
  if (!overlaps(unit)) calls_->push_back(join_);
}

void StateTraffic::end_stage() {
  release_held();
  calls_->push_back(join_);
}

}  // namespace orrery
