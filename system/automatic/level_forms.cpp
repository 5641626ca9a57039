#include <algorithm>
#include <cmath>
#include <numeric>
#include <vector>

#include "system/automatic/forms.h"

namespace orrery {
namespace {

using Span = Formation::Span;
using Kind = CollectiveKind;

/// The formation's levels, with the first `merged` of those on each kind of link made one. One ring through
/// all servers leaves each leaf by a single flow, and an all-to-all crosses an adapter only once.
std::vector<Span> merged_levels(const StagePricer& pricer, std::size_t merged) {
  const std::vector<Wiring::Tier>& tiers = pricer.wiring().tiers();
  std::vector<Span> levels;
  std::size_t run = 0;
  for (const Span& level : pricer.formation().levels) {
    const Wiring::Tier& tier = tiers[level.tier];
    const bool shares_links = !levels.empty() && tiers[levels.back().tier].port == tier.port;
    // A rack whose NPUs all link to its trays is one large server.
    const bool is_flat = shares_links && tier.is_scale_up && std::isinf(tier.exit_bytes_per_ns);
    run = shares_links ? run + 1 : 0;
    if (run == 0 || (run >= merged && !is_flat)) {
      levels.push_back(level);
    } else {
      levels.back() = {levels.back().size * level.size, levels.back().stride, level.tier, false};
    }
  }
  return levels;
}

/// Drafts the forms on one list of levels.
class LevelDrafter {
 public:
  LevelDrafter(const DraftOrder& order, std::vector<Span> levels)
      : order_(order), levels_(std::move(levels)) {
    const std::vector<Wiring::Tier>& tiers = order.pricer.wiring().tiers();
    for (std::size_t i = 0; i < levels_.size(); ++i) {
      if (i == 0 || tiers[levels_[i].tier].port != tiers[levels_[i - 1].tier].port) starts_.push_back(i);
      closed_rings_ += order.pricer.is_closed_ring(levels_[i]) ? 1 : 0;
    }
  }

  void offer_all() const {
    const std::size_t all = levels_.size();
    // A small all-reduce is quicker if the outer levels, or all, work on the whole of what they are given.
    for (std::size_t whole = 1; whole <= (order_.kind == Kind::all_reduce ? all : 1); ++whole)
      offer(1, 1, whole);
    // Two trees in opposite directions would meet on any other level.
    if (keeps_data_whole(order_.kind)) return offer_disjoint_trees(closed_rings_ == all ? 2 : 1);
    const std::size_t directions = closed_rings_ > 0 && order_.kind != Kind::all_to_all ? 2 : 1;
    // On a line, the two halves of an all-reduce must be stages of their own, so that they can overlap.
    const bool is_split =
        order_.kind == Kind::all_reduce && std::ranges::any_of(levels_, StagePricer::is_line);
    for (std::size_t whole = is_split ? 0 : 1; whole <= 1; ++whole) {
      if (directions > 1 || whole == 0) offer(1, directions, whole);
      if (starts_.size() > 1) offer(starts_.size(), directions, whole);
    }
  }

 private:
  /// A track takes the levels in turn from `first` on, in one direction round any ring.
  struct Way {
    std::size_t first;
    bool backward;
  };

  [[nodiscard]] std::size_t level_at(const Way& way, std::size_t step) const {
    return (way.first + step) % levels_.size();
  }

  /// A bit for each level that the way takes from step `first` until before `end`.
  [[nodiscard]] std::uint32_t levels_between(const Way& way, std::size_t first, std::size_t end) const {
    std::uint32_t bits = 0;
    for (std::size_t step = first; step < end; ++step) bits |= 1U << level_at(way, step);
    return bits;
  }

  [[nodiscard]] const char* form_name(std::size_t orders) const {
    if (levels_.size() == 1) return "";
    return orders > 1 ? "multi-dimensional" : "hierarchical";
  }

  void offer(std::size_t orders, std::size_t directions, std::size_t whole) const {
    Draft draft(form_name(orders), levels_);
    for (std::size_t track = 0; track < orders * directions; ++track) {
      draft.add_track();
      add_stages(draft, {starts_[track / directions], track % directions == 1}, whole,
                 order_.bytes / static_cast<double>(orders * directions));
    }
    draft.divide(balanced_weights(draft, orders * directions));
    order_.offer(std::move(draft));
  }

  void add_stages(Draft& draft, const Way& way, std::size_t whole, double bytes) const {
    const Kind kind = order_.kind;
    const std::size_t all = levels_.size();
    // What is left of the buffer at each step, where it is divided on the way.
    std::vector<double> shares = {1};
    for (std::size_t step = 0; step < all; ++step) {
      const bool divides =
          kind == Kind::all_reduce ? step + whole < all : kind != Kind::all_to_all && !keeps_data_whole(kind);
      shares.push_back(shares.back() / (divides ? levels_[level_at(way, step)].size : 1));
    }
    const auto add = [&](Kind of_stage, std::size_t step) {
      Recipe::Stage& stage = add_stage(draft, of_stage, way, step, shares[step], bytes * shares[step]);
      if (has_root_of_shares(kind)) stage.at_root = levels_between(way, step + 1, all);
      if (keeps_data_whole(kind)) stage.at_root = levels_between(way, 0, step);
    };
    if (kind == Kind::all_reduce) {
      for (std::size_t step = 0; step < all; ++step)
        add(step + whole < all ? Kind::reduce_scatter : kind, step);
      for (std::size_t step = all - whole; step-- > 0;) add(Kind::all_gather, step);
      return;
    }
    const bool descends = gathers(kind) || kind == Kind::broadcast;
    for (std::size_t step = 0; step < all; ++step) add(kind, descends ? all - 1 - step : step);
  }

  Recipe::Stage& add_stage(Draft& draft, Kind kind, const Way& way, std::size_t step, double share,
                           double bytes) const {
    const StagePricer& pricer = order_.pricer;
    const Span& level = levels_[level_at(way, step)];
    // In a switch, the ways up and down an all-reduce save only together.
    const bool is_half = order_.kind == Kind::all_reduce && kind != Kind::all_reduce;
    Pattern pattern = pricer.best_for(order_.kind, level, bytes);
    if (is_half && pattern != Pattern::in_switch)
      pattern = pricer.best_for(Kind::reduce_scatter, level, bytes);
    StageCost cost = pricer.of(pattern, kind, level, way.backward);
    Recipe::Stage& stage = draft.add(pattern, kind, level, share, std::move(cost));
    // Messages that may leave by either of two ports need each port's own pace.
    const Wiring::Tier& tier = pricer.wiring().tiers()[level.tier];
    stage.plan.is_paced = level.stride < pricer.formation().most_in_block(tier.first_of_port);
    stage.plan.backward = way.backward && pricer.is_closed_ring(level);
    stage.plan.alternate = pattern == Pattern::neighbours && !pricer.is_closed_ring(level);
    if (has_root(kind)) stage.plan.root = order_.root / level.stride % level.size;
    return stage;
  }

  /// Shares of the data that load the tracks' busiest links alike (as Themis does: Rashidi et al., 2022). A
  /// track that would carry next to nothing gets none.
  [[nodiscard]] std::vector<double> balanced_weights(const Draft& draft, std::size_t tracks) const {
    std::vector<double> weights(tracks, 1);
    if (tracks == 1 || order_.kind == Kind::all_to_all) return weights;
    std::vector<std::vector<double>> loads;
    for (std::size_t track = 0; track < tracks; ++track) loads.push_back(draft.loads_of(track));
    constexpr int iterations = 40;
    for (int i = 0; i < iterations; ++i) {
      std::vector<double> sums(loads[0].size());
      for (std::size_t track = 0; track < tracks; ++track) {
        for (std::size_t link = 0; link < sums.size(); ++link)
          sums[link] += weights[track] * loads[track][link];
      }
      for (std::size_t track = 0; track < tracks; ++track)
        weights[track] /= sums[std::ranges::max_element(loads[track]) - loads[track].begin()];
    }
    const double least = 0.01 * std::accumulate(weights.begin(), weights.end(), 0.0);
    std::ranges::replace_if(
        weights, [&](double weight) { return weight < least; }, 0);
    return weights;
  }

  // A spanning tree for each link of the root, of which no two share a link (Johnsson and Ho, 1989, extended
  // from the hypercube). A tree runs along its first dimension, spreads from all but the root's place there
  // along the others, and then takes one more step along the first, to the members that it has left out.
  void offer_disjoint_trees(std::size_t directions) const {
    const std::size_t all = levels_.size();
    if (starts_.size() < all || all * directions == 1) return;
    Draft draft("link-disjoint trees", levels_);
    for (std::size_t track = 0; track < all * directions; ++track) {
      draft.add_track();
      const std::size_t stages = all > 1 ? all + 1 : 1;
      for (std::size_t i = 0; i < stages; ++i)
        add_branch(draft, {track / directions, track % directions == 1},
                   order_.kind == Kind::broadcast ? i : stages - 1 - i);
    }
    draft.divide(std::vector<double>(all * directions, 1));
    order_.offer(std::move(draft));
  }

  void add_branch(Draft& draft, const Way& way, std::size_t step) const {
    const Span& level = levels_[level_at(way, step)];
    const bool closes = step == levels_.size();
    StageCost cost = order_.pricer.of(Pattern::chain, order_.kind, level, way.backward);
    if (closes) cost.transit = {cost.transit.alpha_ns / level.size, cost.turn.beta_ns_per_byte};
    // A link carries only one tree, so one branch stands for each.
    if (step > 0) cost.scale_loads(0);
    Recipe::Stage& stage = draft.add(Pattern::chain, order_.kind, level, 1, std::move(cost));
    stage.plan.alternate = way.backward;
    if (closes) {
      stage.team = Recipe::Team::closing_link;
      return;
    }
    stage.plan.root = order_.root / level.stride % level.size;
    stage.at_root = levels_between(way, step + 1, levels_.size());
    stage.off_root = step > 0 ? levels_between(way, 0, 1) : 0;
  }

  const DraftOrder& order_;
  std::vector<Span> levels_;
  /// The first level on each kind of link.
  std::vector<std::size_t> starts_;
  std::size_t closed_rings_ = 0;
};

}  // namespace

void draft_on_levels(const DraftOrder& order) {
  // All pairs at once make the most flows, which ECMP spreads best.
  const Formation& formation = order.pricer.formation();
  if (order.kind == Kind::all_to_all && formation.domain_exit > 0 && order.pricer.wiring().has_fabric() &&
      order.pricer.crosses_spines())
    LevelDrafter(order, {{formation.count, 1, formation.outermost()}}).offer_all();
  std::vector<Span> before;
  for (std::size_t merged = 1;; ++merged) {
    std::vector<Span> levels = merged_levels(order.pricer, merged);
    if (levels == before) return;
    before = levels;
    LevelDrafter(order, std::move(levels)).offer_all();
  }
}

}  // namespace orrery
