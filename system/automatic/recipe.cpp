#include "system/automatic/recipe.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "system/collectives/builtin_algorithms.h"

namespace orrery {
namespace {

struct PatternFacts {
  std::string_view name;
  const Algorithm& (*algorithm)();
  /// A member may send a message before its last one has left.
  bool sends_several = false;
};

const PatternFacts& facts_of(Pattern pattern) {
  static const std::array<PatternFacts, 14> all = {
      {{"ring", ring_algorithm},
       {"halving-doubling", halving_doubling_algorithm},
       {"direct", direct_algorithm, true},
       {"recursive doubling", recursive_doubling_algorithm},
       {"in-network", in_network_algorithm},
       {"in-switch", direct_algorithm, true},
       {"neighbours", neighbour_exchange_algorithm, true},
       {"chain", chain_algorithm, true},
       {"star", star_algorithm, true},
       {"binomial tree", binomial_tree_algorithm, true},
       {"double binary tree", in_order_tree_algorithm, true},
       {"star", pull_algorithm, true},
       {"relay", relay_algorithm, true},
       {"double binary tree", second_in_order_tree_algorithm, true}}};
  return all.at(static_cast<std::size_t>(pattern));
}

const Algorithm& algorithm_of(Pattern pattern) { return facts_of(pattern).algorithm(); }

}  // namespace

std::string_view name_of(Pattern pattern) { return facts_of(pattern).name; }

bool Recipe::is_in_network() const {
  return std::ranges::any_of(tracks, [](const Track& track) {
    return std::ranges::count(track.stages, Pattern::in_network, &Stage::pattern) > 0;
  });
}

double Recipe::least_wire_factor() const {
  double least = INFINITY;
  for (const Stage& stage : tracks[0].stages)
    least = std::min({least, stage.plan.wire_factor, stage.scale_up_wire_factor});
  return least;
}

// The algorithms round a share down, so the data is rounded up to what they can divide.
Bytes Recipe::data_of(const Stage& stage, double whole, std::uint32_t members) const {
  const CollectiveKind kind = stage.plan.kind;
  const bool is_copied = keeps_data_whole(kind) || stage.pattern == Pattern::recursive_doubling;
  const double bytes = whole * stage.share / (depth * rounds);
  constexpr double without_rounding_error = 1 - 1e-12;
  if (is_copied) return static_cast<Bytes>(std::ceil(bytes * without_rounding_error));
  const auto each = static_cast<Bytes>(std::ceil(bytes / members * without_rounding_error));
  if (gathers(kind)) return each;
  const bool clears_a_bit = kind == CollectiveKind::all_reduce && stage.pattern == Pattern::halving_doubling;
  return (each + (clears_a_bit ? each % 2 : 0)) * members;
}

void Recipe::complete_plans() {
  for (Track& track : tracks) {
    for (Stage& stage : track.stages) {
      stage.plan.algorithm = &algorithm_of(stage.pattern);
      stage.plan.is_paced = stage.plan.is_paced || chunks() > 1 || stage.team != Team::level ||
                            facts_of(stage.pattern).sends_several;
    }
  }
}

void Recipe::Stage::transfer(StateArchive& archive) {
  archive.field("pattern", pattern)
      .field("team", team)
      .field("share", share)
      .field("at_root", at_root)
      .field("off_root", off_root)
      .field("guest", guest)
      .field("domain_size", domain_size)
      .field("pace", pace)
      .field("tier", tier)
      .field("scale_up_step_cost", scale_up_step_cost)
      .field("scale_up_wire_factor", scale_up_wire_factor)
      .field("gap", gap)
      .field("wire_ns_per_byte", plan.wire_ns_per_byte)
      .field("is_paced", plan.is_paced)
      .field("paces_itself", plan.paces_itself);
  plan.transfer_fields(archive);
  plan.algorithm = &algorithm_of(pattern);
}

void Recipe::transfer(StateArchive& archive) {
  archive.field("name", name)
      .field("levels", levels)
      .field("tracks", tracks)
      .field("channels", channels)
      .field("depth", depth)
      .field("rounds", rounds)
      .field("fixed_cost", fixed_cost);
}

}  // namespace orrery
