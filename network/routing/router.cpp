#include "network/routing/router.h"

#include <fmt/core.h>

#include <algorithm>

#include "network/routing/detour_search.h"
#include "network/routing/route_search.h"
#include "support/error.h"

namespace orrery {

const std::vector<std::pair<NodeId, std::uint32_t>>& Router::changing_links() const {
  if (changing_links_.empty()) {
    faults_.for_each_changing_link(
        [this](NodeId node, std::uint32_t port) { changing_links_.emplace_back(node, port); });
  }
  return changing_links_;
}

bool Router::has_path(const Route& route, Instant now) const {
  if (!has_faults()) return topology_.next_ports(route.source, route).count > 0;
  return RouteSearch(*this, route, now).hops_left(route.source) != RouteSearch::broken ||
         !detour(route.source, route, now).empty();
}

[[gnu::noinline]] Instant Router::next_time_with_path(const Route& route, Instant now) const {
  for (Instant time = now; time != Instant::never(); time = next_change(time)) {
    if (has_path(route, time)) return time;
  }
  refuse_unreachable(route, now);
}

[[gnu::noinline]] bool Router::changes_path(const Route& route, Instant from, Instant until) const {
  for (Instant time = next_change(from); time <= until && time != Instant::never();
       time = next_change(time)) {
    for (NodeId node = route.source; node != route.destination;) {
      const std::uint32_t port = port_round_faults(node, route, from);
      if (port == no_way || port != port_round_faults(node, route, time)) return true;
      node = topology_.port(node, port).peer;
    }
  }
  return false;
}

[[gnu::noinline]] std::uint32_t Router::port_round_faults(NodeId node, const Route& route,
                                                          Instant now) const {
  std::uint32_t port = 0;
  if (faults_.avoids_slow_links() &&
      RouteSearch(*this, route, now, true).hops_left(node, &port) != RouteSearch::broken)
    return port;
  if (RouteSearch(*this, route, now).hops_left(node, &port) != RouteSearch::broken) return port;
  const std::vector<std::uint32_t>& ports = detour(node, route, now);
  if (ports.empty()) return no_way;
  return ports[pick(node, route, static_cast<std::uint32_t>(ports.size()))];
}

PortSet Router::usable_ports(NodeId node, const Route& route, Instant now) const {
  const PortSet ports = open_ports(node, route, now);
  if (ports.count == 0 && node == route.source) refuse_unreachable(route, now);
  return ports;
}

PortSet Router::open_ports(NodeId node, const Route& route, Instant now) const {
  const PortSet ports = topology_.next_ports(node, route);
  if (!has_faults() && ports.count == 0) refuse_unreachable(route, now);
  return has_faults() ? working_among(ports, node, route, now) : ports;
}

[[gnu::noinline]] PortSet Router::working_among(PortSet ports, NodeId node, const Route& route,
                                                Instant now) const {
  RouteSearch search(*this, route, now);
  usable_.clear();
  for (std::uint32_t i = 0; i < ports.count; ++i) {
    if (search.is_open(node, ports[i]) &&
        search.hops_left(topology_.port(node, ports[i]).peer) != RouteSearch::broken)
      usable_.push_back(ports[i]);
  }
  if (usable_.empty()) usable_ = detour(node, route, now);
  return {0, static_cast<std::uint32_t>(usable_.size()), usable_.data()};
}

const std::vector<std::uint32_t>& Router::detour(NodeId node, const Route& route, Instant now) const {
  constexpr std::size_t most_remembered = 1 << 16;
  if (detours_.size() >= most_remembered) detours_.clear();
  const std::vector<Instant>& times = faults_.change_times();
  const auto changes = static_cast<std::size_t>(std::ranges::upper_bound(times, now) - times.begin());
  const auto [ports, is_new] = detours_.try_emplace({node, route.destination, route.hash, changes});
  if (is_new) {
    RouteSearch routes(*this, route, now);
    ports->second = ways_to_health(routes, node);
  }
  return ports->second;
}

[[gnu::noinline]] void Router::refuse_unreachable(const Route& route, Instant now) {
  throw Error(
      ExitCode::bad_input,
      fmt::format(
          "NPU {} cannot reach NPU {} at {}: no path of working links joins them; add a link, remove or "
          "repair a fault, or place the job elsewhere",
          route.source, route.destination, format_nanoseconds(now.since_start().ns())));
}

}  // namespace orrery
