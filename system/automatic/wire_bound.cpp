#include "system/automatic/wire_bound.h"

#include <algorithm>
#include <cmath>

namespace orrery {
namespace {

/// The ways out of the blocks that one tier joins.
struct BlockExits {
  double per_member = 0;
  /// On a mesh: what a member at a corner lacks of that, and what the mean member does.
  double lacking_at_corner = 0;
  double lacking_on_average = 0;
  double per_block = INFINITY;
  bool reduces = false;

  [[nodiscard]] double of(double members, double lacking) const {
    return std::min(members * (per_member - lacking), per_block);
  }
};

/// Whether the members at the ends of a level's lines have a link less than their tier's best.
bool has_ends(const Formation::Span& level, const Formation& formation, const Wiring& wiring) {
  return level.is_open && wiring.tiers()[level.tier].size > 2 &&
         std::ranges::all_of(formation.levels, &Formation::Span::is_pure);
}

BlockExits exits_through(std::uint32_t first, const Formation& formation, const Wiring& wiring) {
  const std::vector<Wiring::Tier>& tiers = wiring.tiers();
  BlockExits exits;
  int ports = 0;
  const Wiring::Tier* last = nullptr;
  for (std::uint32_t tier = first; tier < tiers.size(); ++tier) {
    if (!formation.spans(tier)) continue;
    exits.reduces = exits.reduces || tiers[tier].reduces;
    if (last != nullptr && last->port == tiers[tier].port) continue;
    last = &tiers[tier];
    exits.per_member += last->most_bytes_per_ns;
    ++ports;
  }
  for (const Formation::Span& level : formation.levels) {
    const Wiring::Tier& tier = tiers[level.tier];
    if (level.tier < first || !has_ends(level, formation, wiring)) continue;
    exits.lacking_at_corner += tier.bytes_per_ns;
    exits.lacking_on_average += 2 * tier.bytes_per_ns / level.size;
  }
  if (ports == 1 && last->port == tiers[first].port) exits.per_block = tiers[first].exit_bytes_per_ns;
  return exits;
}

/// The share of the buffer that must enter or leave a block with `inside` of the `all` members.
double share_crossing(CollectiveKind kind, double inside, double all) {
  switch (kind) {
    case CollectiveKind::reduce_scatter:
    case CollectiveKind::all_gather:
      return (all - inside) / all;
    case CollectiveKind::all_to_all:
      return inside * (all - inside) / all;
    default:
      return 1;
  }
}

double ns_round_blocks(CollectiveKind kind, const Formation::Census& census, double all,
                       const BlockExits& exits) {
  double worst = 0;
  double blocks = 0;
  double capacity = 0;
  for (const auto& [members, number] : census) {
    worst = std::max(worst, share_crossing(kind, members, all) / exits.of(members, exits.lacking_at_corner));
    blocks += number;
    capacity += number * exits.of(members, exits.lacking_on_average);
  }
  // Each element takes `blocks - 1` transfers to be summed, and as many to be spread (Patarasuk and Yuan,
  // 2009), unless switches do both.
  if (kind == CollectiveKind::all_reduce && !exits.reduces)
    return std::max(worst, 2 * (blocks - 1) / capacity);
  return worst;
}

/// In an all-to-all, each half of a grid sends a share to every member of the other.
double ns_across_middle(const Formation::Span& level, const Wiring::Tier& tier) {
  if (!tier.is_grid() || !level.is_pure || level.size < tier.size) return 0;
  const double size = level.size;
  const double links = tier.shape == WiringTier::Shape::ring ? 2 : 1;
  return std::floor(size / 2) * std::ceil(size / 2) / size / (links * tier.bytes_per_ns);
}

}  // namespace

WireBounds WireBounds::of(CollectiveKind kind, const Formation& formation, const Wiring& wiring,
                          Reducers more) {
  const std::vector<Wiring::Tier>& tiers = wiring.tiers();
  WireBounds bounds;
  const auto add_cut = [&](std::uint32_t tier, double ns_per_byte) {
    if (ns_per_byte > bounds.ns_per_byte) bounds = {ns_per_byte, bounds.latency_ns, tier};
  };
  for (std::uint32_t tier = 0; tier < tiers.size() && formation.blocks(tier) > 1; ++tier) {
    BlockExits exits = exits_through(tier, formation, wiring);
    exits.reduces =
        exits.reduces || more == Reducers::all || (more == Reducers::scale_up && tiers[tier].is_scale_up);
    add_cut(tier, ns_round_blocks(kind, formation.joined[tier], formation.count, exits));
    if (wiring.is_exact() && formation.spans(tier))
      bounds.latency_ns = std::max(bounds.latency_ns, tiers[tier].latency_ns);
  }
  for (const Formation::Span& level : formation.levels) {
    if (kind == CollectiveKind::all_to_all) add_cut(level.tier, ns_across_middle(level, tiers[level.tier]));
  }
  return bounds;
}

double WireBounds::round_root(const Roster& roster, std::uint32_t root, const Wiring& wiring) {
  const Formation& formation = roster.formation();
  double worst = 0;
  for (std::uint32_t tier = 0; tier < wiring.tiers().size() && formation.blocks(tier) > 1; ++tier) {
    double lacking = 0;
    for (const Formation::Span& level : formation.levels) {
      const std::uint32_t place = root / level.stride % level.size;
      if (level.tier >= tier && has_ends(level, formation, wiring) && (place == 0 || place + 1 == level.size))
        lacking += wiring.tiers()[level.tier].bytes_per_ns;
    }
    const double inside = roster.members_in_block(root, wiring.tiers()[tier].stride);
    worst = std::max(
        worst, (1 - inside / formation.count) / exits_through(tier, formation, wiring).of(inside, lacking));
  }
  return worst;
}

}  // namespace orrery
