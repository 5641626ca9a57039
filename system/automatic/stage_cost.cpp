#include "system/automatic/stage_cost.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <numeric>

namespace orrery {
namespace {

// What congestion control costs, by comparison with runs on the flow backend.

/// A factor on the time of more flows than a link can carry, all alike.
constexpr double cost_of_overload = 1.25;
/// A factor on the time of a stage in which an NPU gets messages from two others at once, and the share that
/// long ones add.
constexpr double cost_of_incast = 1.08;
constexpr double cost_of_long_incast = 0.3;
/// A message is long if it holds a link for this time, which is half of what a queue takes before ECN marks.
constexpr double long_message_ns = 8000;
/// An NPU talks to no more peers at once, except in an all-to-all, on a full mesh or over scale-up links.
constexpr std::uint32_t most_direct_peers = 32;

bool reduces_data(CollectiveKind kind) {
  return kind == CollectiveKind::all_reduce || kind == CollectiveKind::reduce_scatter ||
         kind == CollectiveKind::reduce;
}

}  // namespace

/// `count` steps, one after another. In each, a member sends `share` of the buffer in `messages` messages, to
/// members up to `distance` places away.
struct StagePricer::Steps {
  double count = 1;
  double share = 1;
  double distance = 1;
  double messages = 1;
  /// All its messages are under way at once, which evens out their luck.
  bool is_burst = false;
  /// Only a team's root sends, or receives.
  bool is_star = false;
  /// It has no way round a congested link, so there is nothing to weigh.
  bool is_all_to_all = false;
  /// The share of its time that it loses because a member's messages from several others overlap.
  double risk = 0;
};

// A reduce-scatter sends the buffer up and gets a share back, and an all-gather the reverse. In a pipeline
// the two overlap.
double share_in_switch(CollectiveKind kind, std::uint32_t members) {
  return kind == CollectiveKind::all_reduce ? 1 : (1 + 1.0 / members) / 2;
}

double weighed(double ns, double messages) {
  constexpr double affordable = 16000;
  return ns * std::pow(1 + messages, 0.04) * std::pow(1 + std::pow(messages / affordable, 4), 0.25);
}

StagePricer::StagePricer(const Wiring& wiring, const Formation& formation, NpuDelays delays,
                         bool may_use_switches, bool is_frequent)
    : wiring_(wiring),
      formation_(formation),
      delays_(delays),
      may_use_switches_(may_use_switches),
      is_frequent_(is_frequent) {
  for (std::uint32_t tier = 0; tier < wiring.tiers().size(); ++tier) {
    is_hashed_ =
        is_hashed_ || (wiring.tiers()[tier].paths != 1 && !wiring.is_sprayed() && formation.spans(tier));
    is_uneven_ = is_uneven_ || (tier <= formation.domain_exit && formation.joined[tier].size() > 1);
  }
}

bool StagePricer::is_closed_ring(const Formation::Span& span) const {
  const Wiring::Tier& tier = wiring_.tiers()[span.tier];
  return tier.shape == WiringTier::Shape::ring && span.is_pure && span.size == tier.size;
}

bool StagePricer::is_line(const Formation::Span& span) {
  return span.is_open && span.is_pure && span.size > 2;
}

std::vector<Pattern> StagePricer::patterns_for(CollectiveKind kind, const Formation::Span& span) const {
  using enum Pattern;
  const Wiring::Tier& tier = wiring_.tiers()[span.tier];
  std::vector<Pattern> patterns;
  switch (kind) {
    case CollectiveKind::all_to_all:
      return {tier.is_grid() && span.is_pure ? neighbours : direct, halving_doubling};
    case CollectiveKind::gather:
      return {tier.is_grid() ? relay : pull, binomial_tree};
    case CollectiveKind::scatter:
      return {tier.is_grid() ? relay : star, binomial_tree};
    case CollectiveKind::broadcast:
    case CollectiveKind::reduce:
      patterns = {binomial_tree, chain};
      if (tier.shape == WiringTier::Shape::full_mesh) patterns.push_back(star);
      break;
    default:
      patterns = {ring, halving_doubling};
      if (is_line(span) && kind != CollectiveKind::all_reduce) patterns[0] = neighbours;
      if (tier.shape == WiringTier::Shape::full_mesh ||
          (!tier.is_grid() && (span.size <= most_direct_peers || tier.is_scale_up)))
        patterns.push_back(direct);
      if (kind == CollectiveKind::all_reduce) patterns.push_back(recursive_doubling);
  }
  if (switches_can_run(kind, span)) patterns.push_back(tier.is_scale_up ? in_switch : in_network);
  return patterns;
}

bool StagePricer::switches_can_run(CollectiveKind kind, const Formation::Span& span) const {
  const Wiring::Tier& tier = wiring_.tiers()[span.tier];
  if (!may_use_switches_ || !tier.reduces) return false;
  if (tier.is_scale_up) return kind == CollectiveKind::all_reduce;
  // A team with several members in a server would need the server's switch too.
  return span.is_pure || span.stride >= formation_.most_in_block(tier.first_of_port);
}

Pattern StagePricer::best_for(CollectiveKind kind, const Formation::Span& span, double bytes) const {
  return std::ranges::min(patterns_for(kind, span), {}, [&](Pattern pattern) {
    const StageCost cost = of(pattern, kind, span);
    // Without a size, only what a long pipeline would suffer counts.
    if (std::isinf(bytes))
      return weighed(std::accumulate(cost.loads.begin(), cost.loads.end(), cost.congestion_ns_per_byte),
                     cost.messages);
    return weighed(cost.transit.at(bytes) + cost.congestion_ns(bytes), cost.messages);
  });
}

std::vector<StagePricer::Steps> StagePricer::steps_of(Pattern pattern, CollectiveKind kind,
                                                      const Formation::Span& span) const {
  const double n = span.size;
  const double passes = kind == CollectiveKind::all_reduce ? 2 : 1;
  const bool is_whole_data = keeps_data_whole(kind);
  std::vector<Steps> steps;
  switch (pattern) {
    case Pattern::ring:
    case Pattern::relay:
      return {{passes * (n - 1), 1 / n}};
    case Pattern::chain:
      return {{n - 1, 1}};
    case Pattern::direct:
    case Pattern::star:
    case Pattern::pull:
      return {{passes, is_whole_data ? n - 1 : (n - 1) / n, n / 2, n - 1}};
    case Pattern::in_switch:
      return {{1, share_in_switch(kind, span.size), n / 2, n - 1}};
    case Pattern::in_network:
      return {{1, 1 + 1.0 / 64, 0}};
    case Pattern::neighbours:
      if (is_closed_ring(span)) return {{std::floor(n / 2), std::ceil(n / 2) / 2 / n}};
      return {{n - 1, kind == CollectiveKind::all_to_all ? 0.5 : 1 / n}};
    case Pattern::binary_tree:
    case Pattern::second_tree:
      return {{std::ceil(std::log2(n)), 2, 2, 2}};
    case Pattern::recursive_doubling:
      if (!std::has_single_bit(span.size)) steps.push_back({2, 1, 1});
      for (std::uint32_t distance = 1; 2 * distance <= span.size; distance *= 2)
        steps.push_back({1, 1, static_cast<double>(distance)});
      return steps;
    default:
      break;
  }
  // Halving sends the most to the nearest member. Bruck's pattern and a binomial tree send it the least.
  const bool halves = pattern == Pattern::halving_doubling && std::has_single_bit(span.size);
  for (double distance = 1; distance < n; distance *= 2) {
    const double share = halves ? 0.5 / distance : std::min(distance, n - distance) / n;
    steps.push_back({passes, is_whole_data ? 1 : kind == CollectiveKind::all_to_all ? 0.5 : share, distance});
  }
  return steps;
}

// Where a member's senders change from step to step, one that is ahead meets one that is behind. A burst's
// flows are slow enough not to mind, unless some members have more to send than others.
double StagePricer::risk_of_overlap(Pattern pattern, const Formation::Span& span) const {
  // In unequal servers, the teams of a level cross rails, and collide on the spines.
  if (is_uneven_ && !span.is_pure && formation_.domain_exit > 0 && span.tier >= formation_.domain_exit)
    return pattern == Pattern::direct && span.stride > 1 ? 0.1 : 0.6;
  switch (pattern) {
    case Pattern::halving_doubling:
    case Pattern::recursive_doubling:
    case Pattern::binary_tree:
    case Pattern::second_tree:
      return is_uneven_ || is_hashed_ ? 0.6 : 0.1;
    case Pattern::direct:
      return is_uneven_ ? 0.3 : 0;
    default:
      return 0;
  }
}

StageCost StagePricer::of(Pattern pattern, CollectiveKind kind, const Formation::Span& span,
                          bool backward) const {
  StageCost cost;
  cost.loads.resize(StageCost::links_of_tier * wiring_.tiers().size());
  const std::vector<Steps> all = steps_of(pattern, kind, span);
  const Wiring::Tier& tier = wiring_.tiers()[span.tier];
  const double exposed_ns_per_byte = std::max(0.0, delays_.reduction_ns_per_byte - 1 / tier.bytes_per_ns);
  for (Steps steps : all) {
    steps.is_burst = sends_bursts(pattern);
    steps.is_star = pattern == Pattern::star || pattern == Pattern::pull;
    steps.is_all_to_all = steps.is_burst && kind == CollectiveKind::all_to_all;
    steps.risk = span.size > 2 && !steps.is_all_to_all ? risk_of_overlap(pattern, span) : 0;
    add(cost, steps, span, backward);
    cost.messages += steps.count * steps.messages;
    if (!reduces_data(kind) || pattern == Pattern::in_network || pattern == Pattern::in_switch) continue;
    const bool is_half = kind == CollectiveKind::all_reduce && pattern != Pattern::recursive_doubling;
    cost.transit.beta_ns_per_byte +=
        steps.count * (is_half ? 0.5 : 1) * steps.share / steps.messages * exposed_ns_per_byte;
  }
  // The backends have shortcuts for a sender that keeps to one peer in its server.
  if (pattern == Pattern::ring && tier.is_scale_up) cost.messages /= 3;
  if (pattern == Pattern::pull) cost.transit.alpha_ns *= 2;
  // A switch passes data on in some 64 pieces, each of which is simulated on its way up and down.
  if (pattern == Pattern::in_network) cost.messages = 128;
  // A frequent collective can then afford some 500 messages for each member; see `weighed`.
  constexpr double weight_if_frequent = 32;
  if (is_frequent_) cost.messages *= weight_if_frequent;
  correct_loads(cost, pattern, kind, span, all[0].count);
  cost.turn = cost.transit;
  if (!has_root(kind) || pattern == Pattern::in_network) return cost;
  cost.messages = pattern == Pattern::relay ? span.size / 2.0 : 1;
  if (pattern != Pattern::pull && pattern != Pattern::relay) cost.turn = {0, std::ranges::max(cost.loads)};
  return cost;
}

void StagePricer::correct_loads(StageCost& cost, Pattern pattern, CollectiveKind kind,
                                const Formation::Span& span, double steps) const {
  if (pattern == Pattern::neighbours && kind == CollectiveKind::all_to_all) {
    if (!is_closed_ring(span)) cost.scale_loads(0.5);
  } else if (pattern == Pattern::neighbours) {
    // The entries stand for the line's first link, which carries only one share in one of its directions.
    cost.load(span.tier, gathers(kind) ? StageCost::upwards : StageCost::downwards) /= span.size - 1;
    cost.transit.alpha_ns -= (span.size - 1) * wiring_.tiers()[span.tier].latency_ns;
  }
  // A member has only one of a chain's steps, and in two binary trees together one message a chunk.
  if (pattern == Pattern::chain) cost.scale_loads(1 / steps);
  if (pattern == Pattern::binary_tree || pattern == Pattern::second_tree) cost.scale_loads(0.5 / steps);
  // Nothing holds back the members that are furthest from the root.
  if (pattern == Pattern::binomial_tree && kind == CollectiveKind::gather) {
    cost.scale_loads(cost_of_overload);
    cost.transit.beta_ns_per_byte *= cost_of_overload;
  }
}

void StagePricer::add_incast(StageCost& cost, const Formation::Span& span) const {
  cost.scale_loads(cost_of_incast);
  cost.congestion_ns_per_byte += cost_of_long_incast * std::ranges::max(cost.loads);
  cost.congesting_bytes = long_message_ns * wiring_.tiers()[span.tier].bytes_per_ns * span.size;
}

std::vector<std::uint32_t> StagePricer::spacings_among(std::uint32_t members) const {
  std::vector<std::uint32_t> spacings = {1};
  const std::vector<Wiring::Tier>& tiers = wiring_.tiers();
  for (std::uint32_t at = formation_.domain_exit; at > 0 && at <= formation_.outermost(); ++at) {
    const double channels = std::max(1.0, tiers[at].exit_bytes_per_ns / tiers[at].port_bytes_per_ns);
    const auto spacing =
        static_cast<std::uint32_t>(std::ceil(tiers[formation_.domain_exit].stride / channels));
    if (std::min(spacing, members) > spacings.back()) spacings.push_back(std::min(spacing, members));
  }
  return spacings;
}

void StagePricer::add(StageCost& cost, const Steps& steps, const Formation::Span& span, bool backward) const {
  const Wiring::Tier& tier = wiring_.tiers()[span.tier];
  cost.transit.alpha_ns += steps.count * delays_.endpoint_ns;
  if (tier.is_grid()) return add_on_grid(cost, steps, span, backward);
  if (tier.shape == WiringTier::Shape::switched) return add_on_switches(cost, steps, span);
  const double ns_per_byte = steps.count * steps.share / steps.messages / tier.bytes_per_ns;
  cost.transit.alpha_ns += steps.count * tier.latency_ns;
  cost.transit.beta_ns_per_byte += ns_per_byte;
  cost.load(span.tier, StageCost::upwards) += ns_per_byte;
}

// Where all members send equally far along a line of links, each link carries as many flows as they have
// hops.
void StagePricer::add_on_grid(StageCost& cost, const Steps& steps, const Formation::Span& span,
                              bool backward) const {
  const Wiring::Tier& tier = wiring_.tiers()[span.tier];
  const bool is_closed = is_closed_ring(span);
  const double hops = is_closed ? std::min(steps.distance, span.size - steps.distance) : steps.distance;
  const double ns_per_byte =
      steps.count * steps.share * hops * (hops > 1 ? cost_of_overload : 1) / tier.bytes_per_ns;
  // On an open line, one message of a ring goes all the way back.
  const double way_back = !is_closed && span.size > 2 && steps.count >= span.size - 1 ? 2 : 1;
  cost.transit.alpha_ns += steps.count * hops * way_back * tier.latency_ns;
  cost.transit.beta_ns_per_byte += ns_per_byte;
  const bool keeps_direction = is_closed && steps.count >= span.size - 1;
  for (const bool side : {false, true}) {
    if (!keeps_direction || side == backward)
      cost.load(span.tier, side ? StageCost::downwards : StageCost::upwards) += ns_per_byte;
  }
}

void StagePricer::add_on_switches(StageCost& cost, const Steps& steps, const Formation::Span& span) const {
  const Wiring::Tier& top = wiring_.tiers()[span.tier];
  const double sent = steps.count * steps.share;
  const double on_port = share_leaving(top.first_of_port, steps, span) / top.port_bytes_per_ns;
  // Only several messages at once can use an NPU's parallel links.
  const double unhindered = steps.is_burst ? on_port : 1 / top.bytes_per_ns;
  double slowest = unhindered;
  double congestion = unhindered * steps.risk;
  for (std::uint32_t at = top.first_of_port; at <= span.tier; ++at) {
    auto [mean, busiest] = ns_out_of_block(at, steps, span);
    if (steps.is_all_to_all) {
      mean = busiest;
    } else if (busiest > 1.001 * unhindered) {
      // Each chunk takes its own paths, so a pipeline's luck evens out, and only congestion remains of it.
      const bool is_by_chance = wiring_.tiers()[at].paths != 1 && !wiring_.is_sprayed();
      if (is_by_chance) congestion += busiest;
      if (mean > 1.001 * unhindered) mean *= cost_of_overload;
    }
    cost.load(at, StageCost::out_of_block) += sent * mean;
    slowest = std::max({slowest, mean, busiest});
  }
  cost.load(top.first_of_port, StageCost::upwards) += sent * on_port;
  cost.transit.alpha_ns += steps.count * mean_latency_ns(steps, span);
  cost.transit.beta_ns_per_byte += sent * slowest;
  // The messages of a burst queue together, though their luck partly evens out.
  const double lengths = steps.is_burst ? std::sqrt(steps.messages) : steps.messages;
  if (sent * congestion > cost.congestion_ns_per_byte)
    cost.congesting_bytes = long_message_ns * top.bytes_per_ns * lengths / steps.share;
  cost.congestion_ns_per_byte += sent * congestion;
}

std::pair<double, double> StagePricer::ns_out_of_block(std::uint32_t tier, const Steps& steps,
                                                       const Formation::Span& span) const {
  const Wiring::Tier& wires = wiring_.tiers()[tier];
  const double leaving = (steps.is_star ? 1 : std::max(steps.distance, 1.0)) * span.stride;
  // Unknown paths are taken to share one link, up to this many flows.
  constexpr double most_assumed = 8;
  const double unknown = std::min(leaving, most_assumed) / wires.bytes_per_ns;
  if (wires.paths == 0) return {unknown, unknown};
  if (!std::isfinite(wires.exit_bytes_per_ns)) return {};
  // The block's other NPUs are taken to do the same at the same time, as a job's parallel groups do.
  const double members = formation_.most_in_block(tier);
  const double flows = std::min(leaving, members) * wires.stride / members * share_leaving(tier, steps, span);
  if (std::isfinite(wires.pair_bytes_per_ns)) {
    // A burst spreads over the links to all other blocks. A single flow out of a group takes a local link
    // too, beside the one that is on its way there.
    const double pairs = steps.is_burst ? std::clamp(steps.messages, 1.0, wires.size - 1.0) : 1;
    const double passing =
        tier < span.tier && !steps.is_burst && span.stride < wires.stride * wires.size ? 2 : 1;
    const double ns = flows * passing / pairs / wires.pair_bytes_per_ns;
    return {ns, ns};
  }
  const double on_path = std::max(1.0, flows / wires.rails) / wires.paths;
  const double ns_of_flow = wires.rails * wires.paths / wires.exit_bytes_per_ns;
  return {on_path * ns_of_flow,
          busiest_path_flows(tier, on_path, steps.is_burst ? steps.messages : 1) * ns_of_flow};
}

/// Of a member's messages, those that leave its block of the tier below. It counts only in a burst, since a
/// step waits for its worst.
double StagePricer::share_leaving(std::uint32_t tier, const Steps& steps, const Formation::Span& span) const {
  if (!steps.is_burst) return 1;
  const double inside = std::max(1.0, 1.0 * formation_.fewest_in_block(tier) / span.stride);
  return std::max(span.size - inside, 1.0) / (span.size - 1);
}

// ECMP throws flows at paths as balls at bins, and a step waits for the fullest (Raab and Steger, 1998). A
// member that sends `spread` messages at once gives each path a part of its flow.
double StagePricer::busiest_path_flows(std::uint32_t tier, double mean, double spread) const {
  const Wiring::Tier& wires = wiring_.tiers()[tier];
  if (wiring_.is_sprayed() || wires.paths == 1) return mean;
  const double bins = static_cast<double>(wires.paths) * wires.rails * formation_.blocks(tier);
  return std::clamp(mean + std::sqrt(2 * mean * std::log(bins) / spread), 1 / spread, mean * wires.paths);
}

// A ring's latency is the sum of its hops', few of which leave a block.
double StagePricer::mean_latency_ns(const Steps& steps, const Formation::Span& span) const {
  const std::vector<Wiring::Tier>& tiers = wiring_.tiers();
  // Between unequal servers, an owner's message may have to change rail.
  if (steps.is_star && is_uneven_ && span.tier >= formation_.domain_exit)
    return 2 * tiers[span.tier].latency_ns;
  if (steps.count < span.size - 1) return tiers[span.tier].latency_ns;
  double sum = 0;
  double further = 0;
  for (std::uint32_t tier = span.tier + 1; tier-- > 0;) {
    if (!formation_.spans(tier)) continue;
    const double leaving = std::min(1.0, 1.0 * span.stride * formation_.blocks(tier) / formation_.count);
    sum += (leaving - further) * tiers[tier].latency_ns;
    further = leaving;
  }
  return sum;
}

}  // namespace orrery
