#include "system/automatic/nccl/nccl_recipe.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <string>

#include "support/units.h"
#include "system/automatic/nccl/nccl_tuning.h"

namespace orrery {
namespace {

/// The lowest tier that a message reaches through an adapter.
const Wiring::Tier& nearest_by_adapter(const Formation& formation, const Wiring& wiring) {
  return wiring.tiers()[wiring.tiers()[formation.outermost()].first_of_port];
}

std::uint32_t npus_per_adapter(const Formation& formation, const Wiring& wiring) {
  const Wiring::Tier& nearest = nearest_by_adapter(formation, wiring);
  return std::isfinite(nearest.exit_bytes_per_ns) ? nearest.stride / nearest.rails : 1;
}

NcclCall call_of(CollectiveKind kind, double bytes, const Formation& formation, const Wiring& wiring) {
  const std::vector<Wiring::Tier>& tiers = wiring.tiers();
  const Wiring::Tier& adapters = tiers[formation.outermost()];
  return {.kind = kind,
          .bytes = bytes,
          .members = static_cast<double>(formation.count),
          .servers = static_cast<double>(formation.blocks(formation.domain_exit)),
          .fewest = std::ceil(1.0 * formation.fewest_in_block(formation.domain_exit) /
                              npus_per_adapter(formation, wiring)),
          .scale_up_bytes_per_ns = tiers[0].port_bytes_per_ns,
          .adapter_bytes_per_ns = adapters.port_bytes_per_ns};
}

std::string name_of(const NcclPlan& plan) {
  const std::string name = fmt::format("NCCL {}{}, {}", plan.is_in_switch ? "NVLS " : "",
                                       algorithm_name_of(plan.form), protocol_name_of(plan.form));
  return plan.channels > 1 ? name + "; " + counted(plan.channels, "channel") : name;
}

}  // namespace

Recipe nccl_recipe(CollectiveKind kind, double bytes, const Formation& formation, const Wiring& wiring,
                   const NcclConstants& constants) {
  NcclCall call = call_of(kind, bytes, formation, wiring);
  call.has_nvls = constants.in_switch_efficiency > 0;
  NcclPlan plan = NcclPlan::of(call, NcclExpectation::of(call), constants);
  // The constants are fitted beside links of 100 ns, so they hold the rest of the nearest peer's latency.
  constexpr double fitted_latency_ns = 200;
  const Wiring::Tier& nearest = nearest_by_adapter(formation, wiring);
  if (kind != CollectiveKind::all_to_all)
    plan.across.delay_ns -= std::clamp(nearest.latency_ns - fitted_latency_ns, 0.0, plan.across.delay_ns);
  const std::uint32_t tracks = plan.channels * (plan.is_tree() ? 2 : 1);
  Recipe recipe{.name = name_of(plan),
                .channels = std::min(plan.channels, static_cast<std::uint32_t>(call.adapters())),
                .rounds = plan.chunks,
                .fixed_cost = constants.costs[plan.form].fixed_cost};

  const auto add = [&](Pattern pattern, CollectiveKind of_stage, Recipe::Team team) -> Recipe::Stage& {
    Recipe::Stage& stage = recipe.tracks.back().stages.emplace_back();
    stage = {.pattern = pattern, .team = team, .share = 1.0 / tracks, .tier = formation.outermost()};
    stage.plan.kind = of_stage;
    stage.plan.members = formation.count;
    stage.plan.wire_factor = 1 / plan.across.efficiency;
    (pattern == Pattern::direct ? stage.gap : stage.plan.step_cost) =
        Duration::nearest_ps(plan.across.delay_ns);
    stage.scale_up_wire_factor = 1 / plan.inside.efficiency;
    stage.scale_up_step_cost = Duration::nearest_ps(plan.inside.delay_ns);
    return stage;
  };
  for (std::uint32_t track = 0; track < tracks; ++track) {
    recipe.tracks.push_back({track % recipe.channels * npus_per_adapter(formation, wiring), {}});
    if (!plan.is_tree()) {
      add(plan.is_ring() ? Pattern::ring : Pattern::direct, kind,
          plan.is_ring() ? Recipe::Team::ring : Recipe::Team::level);
      continue;
    }
    add(Pattern::chain, CollectiveKind::reduce, Recipe::Team::domain).plan.alternate = true;
    for (const CollectiveKind way : {CollectiveKind::reduce, CollectiveKind::broadcast})
      add(Pattern::binary_tree, way, Recipe::Team::owners).plan.root = track / plan.channels;
    add(Pattern::chain, CollectiveKind::broadcast, Recipe::Team::domain);
  }
  recipe.complete_plans();
  return recipe;
}

}  // namespace orrery
