#include "simulation/critical_path/link_tiers.h"

#include <algorithm>

#include "system/automatic/wire_bound.h"

namespace orrery {

std::uint32_t tier_between(const Wiring& wiring, NpuId source, NpuId destination) {
  auto tier = static_cast<std::uint32_t>(std::max<std::size_t>(wiring.tiers().size(), 1) - 1);
  while (tier > 0 && source / wiring.tiers()[tier].stride == destination / wiring.tiers()[tier].stride)
    --tier;
  return tier;
}

std::uint32_t outermost_tier(const Wiring& wiring, const Members& members) {
  std::uint32_t tier = 0;
  for (std::uint32_t member = 1; member < members.count; ++member)
    tier = std::max(tier, tier_between(wiring, members[0], members[member]));
  return tier;
}

std::uint32_t tier_of_collective(const Wiring& wiring, const Members& members, CollectiveKind kind,
                                 Bytes bytes) {
  if (members.count < 2) return 0;
  const Formation formation = Formation::of(Roster(members).members(), wiring);
  const WireBounds bounds = WireBounds::of(kind, formation, wiring, WireBounds::Reducers::none);
  const double buffer = static_cast<double>(bytes) * (gathers(kind) ? members.count : 1);
  if (buffer * bounds.ns_per_byte <= bounds.latency_ns) return formation.outermost();
  std::uint32_t tier = bounds.tightest;
  while (tier < formation.outermost() && !formation.spans(tier)) ++tier;
  const std::uint32_t port = wiring.tiers()[tier].port;
  for (std::uint32_t above = tier + 1; above <= formation.outermost(); ++above) {
    if (wiring.tiers()[above].port == port && formation.spans(above)) tier = above;
  }
  return tier;
}

std::string name_of_tier(const Wiring& wiring, std::uint32_t tier) {
  const bool is_named = tier < wiring.tiers().size() && !wiring.tiers()[tier].name.empty();
  return is_named ? std::string(wiring.tiers()[tier].name) : "dimension " + std::to_string(tier);
}

}  // namespace orrery
