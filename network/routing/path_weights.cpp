#include "network/routing/path_weights.h"

#include <algorithm>
#include <numeric>

#include "support/random.h"

namespace orrery {

double PathWeights::share_of(NodeId node, std::uint32_t port, Instant now) const {
  const double known = router_.known_share(node, port, now);
  return feels_slow_links_ ? std::min(known, router_.draining_share(node, port, now)) : known;
}

double PathWeights::weight_of(NodeId node, std::uint32_t port, NpuId destination, Instant now) {
  ++links_visited_;
  const double share = share_of(node, port, now);
  return share == 0 ? 0
                    : std::min(share, health_of(router_.topology().port(node, port).peer, destination, now));
}

bool PathWeights::is_clear_of_faults(NodeId node, NpuId destination, Instant now) {
  constexpr std::uint64_t long_walk = 256;
  constexpr std::uint64_t short_search = 512;
  if (links_visited_ < long_walk || router_.faults().has_drawn_faults() ||
      router_.links().outages().any_are_drawn() || router_.changing_links().size() > short_search)
    return false;
  if (!impaired_) {
    impaired_.emplace(router_.topology(), Route{destination, destination, 0});
    for (const auto& [from, port] : router_.changing_links()) {
      if (share_of(from, port, now) < 1 && impaired_->is_next_port(from, port)) impaired_->add(from);
    }
    impaired_->advance(short_search, [](NodeId /*node*/, std::uint32_t /*port*/) { return true; });
  }
  return impaired_->has_ended() && !impaired_->contains(node);
}

double PathWeights::health_of(NodeId node, NpuId destination, Instant now) {
  constexpr std::uint64_t links_worth_remembering = 32;
  if (node == destination) return 1;
  const std::tuple key{node, destination, router_.next_change(now).ps()};
  if (const auto known = healths_.find(key); known != healths_.end()) return known->second;
  const std::uint64_t visited_before = links_visited_;
  // Giving the destination as the source selects the minimal route, without a Valiant detour, so
  // the result holds for all flows.
  const PortSet ports = router_.topology().next_ports(node, {destination, destination, 0});
  if (ports.count > 0 && is_clear_of_faults(node, destination, now)) return healths_[key] = 1;
  double sum = 0;
  for (std::uint32_t i = 0; i < ports.count; ++i) sum += weight_of(node, ports[i], destination, now);
  const double health = sum / std::max(ports.count, 1U);
  if (links_visited_ - visited_before > links_worth_remembering) healths_.emplace(key, health);
  return health;
}

std::span<const double> PathWeights::weights_of(NodeId node, PortSet ports, NpuId destination, Instant now) {
  constexpr std::size_t most_remembered = 1 << 21;
  if (healths_.size() > most_remembered) healths_.clear();
  links_visited_ = 0;
  impaired_.reset();
  weights_.clear();
  for (std::uint32_t i = 0; i < ports.count; ++i)
    weights_.push_back(weight_of(node, ports[i], destination, now));
  return weights_;
}

[[gnu::noinline]] PortSet PathWeights::offered_ports(NodeId node, const Route& route, Instant now) {
  const PortSet open = router_.open_ports(node, route, now);
  if (!router_.has_faults() || open.count <= 1) return open;
  const double best = std::ranges::max(weights_of(node, open, route.destination, now));
  double draw = random_share(route.hash, node) * std::accumulate(weights_.begin(), weights_.end(), 0.0);
  offered_.clear();
  for (std::uint32_t i = 0; i < open.count; ++i) {
    const bool is_drawn = draw >= 0 && draw < weights_[i];
    const bool shows_in_own_queue = weights_[i] == router_.known_share(node, open[i], now);
    if (is_drawn || shows_in_own_queue || weights_[i] == best) offered_.push_back(open[i]);
    draw -= weights_[i];
  }
  return {0, static_cast<std::uint32_t>(offered_.size()), offered_.data()};
}

}  // namespace orrery
