#include "network/routing/link_states.h"

#include <algorithm>
#include <bit>

#include "support/random.h"

namespace orrery {
namespace {

double weight_under(const LinkFault* fault) {
  return fault != nullptr && (fault->is_avoided || fault->share == 0) ? fault->share : 1;
}

Instant just_before(Instant time) { return Instant::from_ps(time.ps() - 1); }

}  // namespace

LinkStates::LinkStates(const Topology& topology, const Faults& faults)
    : lasting_(topology, faults),
      outages_(topology, faults),
      convergence_(faults.empty() ? Duration() : faults.convergence) {
  if (outages_.empty() && convergence_ == Duration()) return;
  constexpr std::size_t slots_per_node = 64;
  constexpr std::size_t most_slots = 1 << 15;
  cache_.resize(std::bit_ceil(std::min(slots_per_node * topology.node_count(), most_slots)));
}

[[gnu::noinline]] double LinkStates::share(NodeId node, std::uint32_t port, Instant now) const {
  if (!cache_.empty()) return cached_stretch_at(node, port, now, false).share;
  const LinkFault* fault = lasting_.fault_on(node, port, now);
  return fault != nullptr ? fault->share : 1;
}

[[gnu::noinline]] double LinkStates::known_share(NodeId node, std::uint32_t port, Instant now) const {
  if (cache_.empty()) return weight_under(lasting_.fault_on(node, port, now));
  return cached_stretch_at(node, port, time_known_at(now), convergence_ > Duration()).weight;
}

[[gnu::noinline]] Instant LinkStates::next_change(NodeId node, std::uint32_t port, Instant time) const {
  return cache_.empty() ? lasting_.next_change(node, port, time)
                        : cached_stretch_at(node, port, time, false).span.until;
}

[[gnu::noinline]] Instant LinkStates::next_change(Instant time) const {
  const Instant physical = next_physical_change(time);
  if (convergence_ == Duration() || time == Instant::never()) return physical;
  return std::min(physical, capped_sum(next_physical_change(time_known_at(time)), convergence_));
}

Instant LinkStates::next_physical_change(Instant time) const {
  const auto later = std::ranges::upper_bound(lasting_.change_times(), time);
  return std::min(later == lasting_.change_times().end() ? Instant::never() : *later,
                  outages_.next_change(time));
}

[[gnu::noinline]] LinkStates::Stretch LinkStates::stretch_at(NodeId node, std::uint32_t port,
                                                             Instant time) const {
  const LinkFault* fault = lasting_.fault_on(node, port, time);
  Stretch stretch{link_key(node, port),
                  {fault != nullptr ? fault->from : Instant(), lasting_.next_change(node, port, time)},
                  fault != nullptr ? fault->share : 1,
                  weight_under(fault)};
  outages_.for_each_on(node, port, time, [&](const Outages& outages, const Spells::Phase& phase) {
    stretch.span = {std::max(stretch.span.from, phase.from), std::min(stretch.span.until, phase.until)};
    if (!phase.is_spell) return;
    stretch.share = std::min(stretch.share, outages.change.share);
    stretch.weight = std::min(stretch.weight, weight_under(&outages.change));
  });
  return stretch;
}

const LinkStates::Stretch& LinkStates::cached_stretch_at(NodeId node, std::uint32_t port, Instant time,
                                                         bool is_for_routing) const {
  const std::int64_t link = link_key(node, port);
  Stretch& stretch = cache_[(2 * scramble(link) + (is_for_routing ? 1 : 0)) & (cache_.size() - 1)];
  if (stretch.link == link && stretch.span.from <= time && time < stretch.span.until) return stretch;
  stretch = stretch_at(node, port, time);
  if (is_for_routing) stretch.weight = weight_without_dips(node, port, stretch);
  return stretch;
}

[[gnu::noinline]] LinkStates::Span LinkStates::span_at_most(double weight, NodeId node, std::uint32_t port,
                                                            Instant time) const {
  Span span{time, time};
  if (const LinkFault* fault = lasting_.fault_on(node, port, time);
      fault != nullptr && weight_under(fault) <= weight)
    span = {fault->from, lasting_.next_change(node, port, time)};
  outages_.for_each_on(node, port, time, [&](const Outages& outages, const Spells::Phase& phase) {
    if (phase.is_spell && weight_under(&outages.change) <= weight)
      span = {std::min(span.from, phase.from), std::max(span.until, phase.until)};
  });
  return span;
}

// Widens the dip for as long as the link stays at or below its weight. If it is still too short, it is
// filled up to the lower of its two edges, and widened again.
[[gnu::noinline]] double LinkStates::weight_without_dips(NodeId node, std::uint32_t port,
                                                         const Stretch& stretch) const {
  double weight = stretch.weight;
  for (Span dip = stretch.span; weight < 1 && dip.until - dip.from < convergence_;) {
    if (dip.until == Instant::never()) break;
    if (const Span after = span_at_most(weight, node, port, dip.until); after.until > dip.until) {
      dip.until = after.until;
      continue;
    }
    const double before = dip.from > Instant() ? stretch_at(node, port, just_before(dip.from)).weight : 1;
    if (before <= weight) {
      dip.from = span_at_most(weight, node, port, just_before(dip.from)).from;
    } else {
      weight = std::min(before, stretch_at(node, port, dip.until).weight);
    }
  }
  return weight;
}

}  // namespace orrery
