#include "network/analytical/route_backend.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "network/analytical/plane_shares.h"
#include "network/link_report.h"
#include "network/routing/cut_latency.h"
#include "network/routing/route_time.h"

namespace orrery {

RouteBackend::RouteBackend(Engine& engine, const Router& router, bool sprays)
    : NetworkBackend(engine, router.topology().npu_count()),
      router_(router),
      links_(router.topology()),
      uses_all_planes_(sprays && router.topology().fabric_planes() > 1),
      senders_(ownership().locals_below(router.topology().npu_count()).size()),
      loads_(links_.count()) {
  const Topology& topology = router.topology();
  for (const LinkSpec& link : topology.link_kinds()) {
    fastest_rate_ = std::max(fastest_rate_, link.bytes_per_ns);
    least_latency_ = std::min(least_latency_, lookahead_of(link.latency_ns));
  }
  // Whatever a message crosses later, it leaves its NPU by the links that this has.
  if (uses_all_planes_) fastest_rate_ *= topology.degree(0);
  fastest_rate_between_servers_ = fastest_rate_;
  if (!topology.traits().has_private_servers || !topology.traits().has_even_roles) return;
  server_size_ = topology.server_size();
  fastest_rate_between_servers_ = 0;
  for (std::uint32_t number = 0; number < topology.degree(0); ++number) {
    const Port port = topology.port(0, number);
    if (port.peer == topology.npu_count()) continue;
    const double rate = port.link->bytes_per_ns;
    fastest_rate_between_servers_ = uses_all_planes_ ? fastest_rate_between_servers_ + rate
                                                     : std::max(fastest_rate_between_servers_, rate);
  }
}

Duration RouteBackend::unloaded_time(const Message& message) const {
  const Route route = router_.route_of(message.source, message.destination, message.tag);
  if (!uses_all_planes_) return unloaded_flow_time(router_.topology(), route, message.bytes, 0);
  const PlaneShares shares(Router(router_.topology(), std::vector<LinkFault>(), 0), route, Instant());
  return shares.latency + Duration::nearest_ps(static_cast<double>(message.bytes) / shares.rate);
}

Duration RouteBackend::least_time(const Message& message) const {
  const double rate = is_within_server(message) ? fastest_rate_ : fastest_rate_between_servers_;
  // The margin is for the rounding of the parts into which faults cut a message.
  constexpr double longest_ns = 1e15;
  const double ns = rate > 0 ? static_cast<double>(message.bytes) / rate * (1 - 1e-9) : 0;
  return capped_sum(least_latency_, Duration::floor_ns(std::clamp(ns - 1, 0.0, longest_ns)));
}

[[gnu::flatten]] void RouteBackend::transmit(const Message& message, Callback on_arrival) {
  auto& [inner, outer] = senders_[slot_of(message.source)].series;
  const bool is_inner = inner.destination == message.destination;
  Series& series = is_inner ? inner : outer;
  if (series.destination != message.destination || series.bytes != message.bytes ||
      (!is_inner && series.tag != message.tag) || series.repeats == UINT32_MAX)
    return transmit_first(message, on_arrival);
  ++series.repeats;
  deliver_after(series.time, message, on_arrival);
}

[[gnu::noinline]] void RouteBackend::transmit_first(const Message& message, Callback on_arrival) {
  // With faults no series begins.
  if (router_.has_faults()) return transmit_through_changes(message, on_arrival);
  Series& series = senders_[slot_of(message.source)].series[is_within_server(message) ? 0 : 1];
  count_repeats(message.source, series);
  const Route route = router_.route_of(message.source, message.destination, message.tag);
  series = {message.tag, message.bytes, carry(route, sim_get_time(), message.bytes), message.destination};
  deliver_after(series.time, message, on_arrival);
}

void RouteBackend::count_repeats(NpuId source, Series& series) const {
  if (series.repeats == 0) return;
  carry(router_.route_of(source, series.destination, series.tag), Instant(), series.bytes,
        std::exchange(series.repeats, 0));
}

void RouteBackend::count_all_repeats() const {
  for (std::size_t slot = 0; slot < senders_.size(); ++slot) {
    for (Series& series : senders_[slot].series) count_repeats(ownership().locals()[slot], series);
  }
}

void RouteBackend::transmit_through_changes(const Message& message, Callback on_arrival) {
  const Route route = router_.route_of(message.source, message.destination, message.tag);
  const Instant now = sim_get_time();
  if (router_.next_change(now) == Instant::never())
    return deliver_after(carry(route, now, message.bytes), message, on_arrival);

  Instant arrival = now;
  Bytes left = message.bytes;
  // Recurring faults may cut all of the time into spans of less than a byte, so those add up.
  double spare = 0;
  std::uint64_t idle_steps = 0;
  Instant idle_since = now;
  for (Instant time = now; time == now || left > 0; time = router_.next_change(time)) {
    time = router_.next_time_with_working_path(route, time);
    const Instant change = router_.next_change(time);
    const double room = spare + (change - time).ns() * slowest_rate(route, time);
    // Another plane than that of the flow's own path may be down, and routing not know it yet.
    idle_steps = room > spare ? 0 : idle_steps + 1;
    if (idle_steps == 0) idle_since = time;
    router_.limit_search(route, idle_since, time, idle_steps);
    const bool is_last_part = change == Instant::never() || room >= static_cast<double>(left);
    const Bytes part = is_last_part ? left : static_cast<Bytes>(room);
    spare = part == 0 && router_.has_recurring_faults() ? room : 0;
    arrival = std::max(arrival, time + carry(route, time, part));
    left -= part;
  }
  deliver_after(arrival - now, message, on_arrival);
}

double RouteBackend::slowest_rate(const Route& route, Instant time) const {
  if (uses_all_planes_) return PlaneShares(router_, route, time).rate;
  double slowest = INFINITY;
  walk_route(router_, route, time, [&](const RouteHop& hop) {
    slowest = std::min(slowest, router_.rate(hop.node, hop.number, hop.port, time));
  });
  return slowest;
}

Duration RouteBackend::carry(const Route& route, Instant time, Bytes bytes, std::uint32_t times) const {
  if (uses_all_planes_) return carry_over_planes(route, time, bytes, times);
  Duration latency;
  Duration slowest;
  walk_route(router_, route, time, [&](const RouteHop& hop) {
    const Duration busy =
        Duration::nearest_ps(static_cast<double>(bytes) / router_.rate(hop.node, hop.number, hop.port, time));
    Load& load = loads_[links_.of(hop.node, hop.number)];
    load = {load.bytes + bytes * times, load.busy + busy * times};
    latency += Duration::nearest_ps(hop.port.link->latency_ns);
    slowest = std::max(slowest, busy);
  });
  return latency + slowest;
}

[[gnu::noinline]] Duration RouteBackend::carry_over_planes(const Route& route, Instant time, Bytes bytes,
                                                           std::uint32_t times) const {
  const PlaneShares shares(router_, route, time);
  // A plane may be down before routing knows, and the message then waits.
  if (bytes == 0) return shares.latency;
  for (const auto& [hop, share] : shares.links) {
    const double part = std::ceil(share * static_cast<double>(bytes) * (1 - 1e-12));
    Load& load = loads_[links_.of(hop.node, hop.number)];
    load.bytes += static_cast<Bytes>(part) * times;
    load.busy += Duration::nearest_ps(part / router_.rate(hop.node, hop.number, hop.port, time)) * times;
  }
  return shares.latency + Duration::nearest_ps(static_cast<double>(bytes) / shares.rate);
}

Duration RouteBackend::lookahead(TrafficPattern /*traffic*/) const {
  return lookahead_of(least_cut_latency_ns(router_.topology(), ownership()));
}

Duration RouteBackend::least_delay() const {
  return lookahead_of(least_own_latency_ns(router_.topology(), ownership()));
}

void RouteBackend::report(TableSink& results) const {
  LinkReport links(results, router_.topology(), LinkReport::BusyTime::measured);
  count_all_repeats();
  loads_.for_each([&](std::uint64_t number, const Load& load) {
    if (load.bytes == 0) return;
    const auto [node, port] = links_.link(number);
    links.add(node, port, load.bytes, load.busy);
  });
  links.end();
}

}  // namespace orrery
