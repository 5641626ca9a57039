#include "network/flow/flow_fabric.h"

#include <algorithm>
#include <cmath>

namespace orrery {
namespace {

/// Whether the fraction of the greater rate by which two differ exceeds `tolerance`. One may be infinite.
bool rates_differ(double a, double b, double tolerance) {
  return std::min(a, b) < std::max(a, b) * (1 - tolerance);
}

/// Whether a neighbour must hear of `rate`. Only the lesser of the two sides' rates holds the flow back, so
/// the other may go stale. On a tie both sides speak up, or each could hold the flow back on the word of the
/// other for ever.
bool is_news(const Neighbour& neighbour, float rate, double tolerance) {
  if (rate > neighbour.told)
    return neighbour.told <= neighbour.heard && rates_differ(rate, neighbour.told, tolerance);
  const float binding = std::min(neighbour.told, neighbour.heard);
  return rate < binding && rates_differ(rate, binding, tolerance);
}

}  // namespace

FlowFabric::FlowFabric(Engine& engine, const FlowPaths& paths, const FlowConfig& config,
                       const ControlCost& control, Listener& listener)
    : engine_(engine),
      paths_(paths),
      config_(config),
      control_(control),
      listener_(listener),
      handler_(engine.add_handler(*this, "flow fabric")),
      links_(paths, engine.ownership()) {
  for (const LinkSpec& link : paths.topology().link_kinds())
    longest_latency_ = std::max(longest_latency_, Duration::nearest_ps(link.latency_ns));
}

[[gnu::flatten]] void FlowFabric::handle(const Event& event) {
  is_handling_ = true;
  if (event.code() == head_arrives) {
    on_head(event);
  } else if (event.code() == tail_arrives) {
    const auto tail = event.payload<FlowTail>();
    on_tail(caught_up({event.target, static_cast<LinkSide>(tail.side)}), tail);
  } else if (event.code() == link_wakes) {
    on_wake({event.target, event.payload<LinkSide>()});
  } else {
    const auto notice = event.payload<RateNotice>();
    on_notice(caught_up({event.target, notice.side}), notice, event.code() == notice_from_before);
  }
  is_handling_ = false;
  for (const Transit& transit : arrived_) listener_.on_arrived(transit);
  arrived_.clear();
}

void FlowFabric::on_wake(LinkAddress address) {
  if (links_[address].wake_at != engine_.now()) return;
  FlowLink& link = caught_up(address);
  link.wake_at = Instant::never();
  if (link.first_unannounced != no_slot) announce_burst(link);
  schedule_wake(link);
}

void FlowFabric::prefetch(std::span<const Event* const> events, int stage) const {
  for (const Event* event : events) {
    if (event->handler() != handler_) continue;
    if (event->code() == head_arrives) {
      links_.prefetch({event->target, static_cast<LinkSide>(event->payload<FlowHead>().side)}, std::nullopt,
                      stage);
    } else if (event->code() == tail_arrives) {
      const auto tail = event->payload<FlowTail>();
      links_.prefetch({event->target, static_cast<LinkSide>(tail.side)}, std::uint64_t{tail.id}, stage);
    } else if (event->code() == link_wakes) {
      links_.prefetch_departure({event->target, event->payload<LinkSide>()}, stage);
    } else {
      const auto notice = event->payload<RateNotice>();
      links_.prefetch({event->target, notice.side}, notice.id, stage);
    }
  }
}

void FlowFabric::transfer_payload(StateArchive& archive, Event& event) {
  if (event.code() == head_arrives) return transfer_payload_as<FlowHead>(archive, event);
  if (event.code() == tail_arrives) return transfer_payload_as<FlowTail>(archive, event);
  if (event.code() == link_wakes) return transfer_payload_as<LinkSide>(archive, event);
  transfer_payload_as<RateNotice>(archive, event);
}

[[gnu::flatten]] void FlowFabric::start(const FlowHead& head, const FlowTail& tail, Tag tag,
                                        const FlowRoute& route) {
  FlowLink& link = caught_up(links_.address_of(route.first));
  const std::uint32_t slot = admit(link, head, tag, {});
  Transit& transit = link.transits[slot];
  transit.tail.message_bytes = tail.message_bytes;
  transit.tail.on_arrival = tail.on_arrival;
  transit.has_tail = true;
  ++link.waiting_tails;
  transit.after.delay += Duration::nearest_ps(route.forwarding_ns);
  if (head.is_in_burst()) {
    transit.next = std::exchange(link.first_unannounced, slot);
  } else {
    FlowHead onward = head;
    onward.place = route.second_place;
    announce(link, transit, onward);
  }
  begin_serving(link, slot);
  schedule_wake(link);
}

void FlowFabric::on_head(const Event& event) {
  const auto head = event.payload<FlowHead>();
  FlowLink& link = caught_up({event.target, static_cast<LinkSide>(head.side)});
  const std::uint32_t slot =
      admit(link, head, event.tag, {event.source, static_cast<LinkSide>(head.previous_side)});
  Transit& transit = link.transits[slot];
  transit.before.delay = Duration::from_ps(event.age);
  if (event.age == Event::greatest_age)
    transit.before.delay = std::max(transit.before.delay, longest_latency_);
  announce(link, transit, head);
  begin_serving(link, slot);
  schedule_wake(link);
}

std::uint32_t FlowFabric::admit(FlowLink& link, const FlowHead& head, Tag tag, LinkAddress before) {
  const std::uint32_t slot = links_.open(link, head.id(tag), tag);
  Transit& transit = link.transits[slot];
  transit.head = head;
  transit.tail.bytes = head.bytes;
  transit.before = {before, head.pace(), head.limit, Duration()};
  transit.after = {{}, head.limit, head.limit, link.latency};
  transit.is_from_funnel = (transit.is_first() || head.is_past_narrower != 0) && link.from.admit(before);
  link.advised_transits += head.is_in_burst() ? 0 : 1;
  return slot;
}

void FlowFabric::announce(FlowLink& link, Transit& transit, FlowHead head) {
  bool leads_to_narrower = true;
  if (link.far_end == head.destination) {
    transit.onward = Transit::Onward::destination;
  } else if (const std::optional<RouteHop> hop =
                 paths_.next_hop(link.far_end, head, transit.tag, engine_.now())) {
    transit.after.link = links_.address_of(*hop);
    if (transit.after.link.owner != link.far_end)
      transit.after.delay += Duration::nearest_ps(hop->port.link->latency_ns);
    head.side = transit.after.link.side;
    head.previous_side = link.address.side;
    const double next_rate = paths_.rate_of(*hop);
    leads_to_narrower = next_rate <= link.full_rate;
    head.is_past_narrower = link.full_rate <= next_rate ? 1 : 0;
    ++head.hop;
    engine_.post(transit.after.link.owner, transit.after.delay, {handler_, head_arrives}, transit.tag, head);
  } else {
    transit.onward = Transit::Onward::dead_end;
  }
  transit.is_to_funnel = leads_to_narrower && link.to.admit(transit.after.link);
}

[[gnu::noinline, gnu::flatten]] void FlowFabric::announce_burst(FlowLink& link) {
  while (link.first_unannounced != no_slot) {
    Transit& transit = link.transits[link.first_unannounced];
    link.first_unannounced = transit.next;
    FlowHead head = transit.head;
    head.set_pace(link.server.fair_share() / head.strands());
    if (paths_.goes_by_place()) std::ignore = paths_.next_hop(head.source, head, transit.tag, engine_.now());
    announce(link, transit, head);
  }
}

void FlowFabric::begin_serving(FlowLink& link, std::uint32_t slot) {
  Transit& transit = link.transits[slot];
  const FlowHead& head = transit.head;
  if (link.is_down) {
    transit.head.bytes = 0;
    return;
  }
  link.server.add(slot, static_cast<double>(head.bytes), transit.limit(), head.strands());
  transit.mark = link.server.idle_bytes();
  link.latest_came = engine_.now();
  if (link.server.size() == 1) link.first_came = link.latest_came;
  if (link.tracks_demand) add_demand(link, transit);
  settle(link, head);
  judge_overload(link);
  if (!head.is_in_burst() && link.server.is_sharing(slot) && link.news() < INFINITY &&
      rates_differ(link.news() / head.strands(), head.limit, tolerance_of(link)))
    unsettle(link, head);
}

void FlowFabric::end_serving(FlowLink& link, Transit& transit, Instant time) {
  transit.mark = 0;
  if (!link.tracks_demand) return;
  control_.count(link.demand, transit.head, transit.before.heard, -1);
  link.tracks_demand = link.server.size() > 0;
  if (link.overload == 0) return;
  if (2 * links_.flows_against(link) > link.live_transits)
    link.overload = ControlCost::mutual(link.overload, (link.latest_came - link.first_came).ns());
  const auto bytes = static_cast<double>(Bytes{transit.head.bytes} * transit.head.strands());
  if (const double late_ns = control_.lateness_ns(link.overload, link.rate, link.departures++, bytes);
      late_ns > 0)
    transit.mark = time.since_start().ns() + late_ns;
  // The flows that are left have been through the overload too, so its cost stays until they fit the link.
  if (link.server.size() == 0) link.overload = 0;
}

Bytes FlowFabric::stop_serving(FlowLink& link, std::uint32_t slot) {
  const auto left = static_cast<Bytes>(std::ceil(link.server.remove(slot)));
  end_serving(link, link.transits[slot], engine_.now());
  return std::min<Bytes>(link.transits[slot].tail.bytes, left);
}

void FlowFabric::on_tail(FlowLink& link, const FlowTail& tail) {
  const std::uint32_t slot = links_.find(link, tail.id);
  Transit& transit = link.transits[slot];
  transit.tail = tail;
  transit.has_tail = true;
  ++link.waiting_tails;
  if (!link.server.serves(slot)) {
    pass_on(link, slot);
    return schedule_wake(link);
  }
  const FlowHead head = transit.head;
  if (tail.bytes < head.bytes) link.server.add_bytes(slot, -static_cast<double>(head.bytes - tail.bytes));
  // If the flow came faster than the link had heard, it has used capacity that seemed idle.
  if (link.server.catch_up(slot, transit.mark)) {
    end_serving(link, transit, engine_.now());
    pass_on(link, slot);
  } else {
    link.server.set_limit(slot, transit.limit());
  }
  settle(link, head);
  schedule_wake(link);
}

void FlowFabric::on_served(FlowLink& link, std::uint32_t slot) {
  if (link.transits[slot].has_tail) return pass_on(link, slot);
  advise(link, slot, 1);
}

void FlowFabric::pass_on(FlowLink& link, std::uint32_t slot) {
  if (link.first_unannounced != no_slot) announce_burst(link);
  Transit& transit = link.transits[slot];
  const Bytes carried = std::min<Bytes>(transit.tail.bytes, transit.head.bytes);
  link.bytes += carried;
  --link.waiting_tails;
  if (transit.onward == Transit::Onward::dead_end) {
    listener_.on_lost(transit, transit.tail.bytes);
    return links_.close(link, slot);
  }
  if (carried < transit.tail.bytes) listener_.on_lost(transit, transit.tail.bytes - carried);
  transit.tail.bytes = carried;
  Duration delay = transit.after.delay;
  if (transit.mark > 0)
    delay += Duration::nearest_ps(std::max(0.0, transit.mark - engine_.now().since_start().ns()));
  if (transit.onward == Transit::Onward::destination && is_handling_ && link.address.owner == link.far_end &&
      delay == Duration()) {
    arrived_.push_back(transit);
  } else if (transit.onward == Transit::Onward::destination) {
    listener_.on_through(transit, delay);
  } else {
    FlowTail tail = transit.tail;
    tail.id += FlowHead::id_step;
    tail.side = transit.after.link.side;
    engine_.post(transit.after.link.owner, delay, {handler_, tail_arrives}, transit.tag, tail);
  }
  links_.close(link, slot);
}

void FlowFabric::on_notice(FlowLink& link, const RateNotice& notice, bool is_from_before) {
  if (const std::uint32_t slot = links_.find(link, notice.id); slot != no_slot) {
    Transit& transit = link.transits[slot];
    if (is_from_before && link.tracks_demand && link.server.serves(slot))
      link.demand.rate += double{notice.rate} - transit.before.heard;
    (is_from_before ? transit.before : transit.after).heard = notice.rate;
    if (link.server.serves(slot)) {
      link.server.set_limit(slot, transit.limit());
      settle(link, transit.head);
      if (is_from_before) judge_overload(link);
    }
    advise(link, slot, 1);
  }
  schedule_wake(link);
}

void FlowFabric::advise(FlowLink& link, std::uint32_t slot, double part_left) {
  Transit& transit = link.transits[slot];
  if (transit.head.is_in_burst()) return;
  float offer = transit.head.limit;
  if (link.server.serves(slot) && link.server.fair_share() < double{offer} * transit.head.strands()) {
    // A flow that is held to no rate at all would have no finish to recompute.
    constexpr double least_part_of_limit = 0x1p-20;
    offer = FairServer::exact_rate(
        std::max(link.server.fair_share() / transit.head.strands(), offer * least_part_of_limit));
  }
  const double tolerance = tolerance_of(link) / part_left;
  const auto tell = [&](Neighbour& neighbour, float rate, Code code, std::uint64_t id) {
    if (!is_news(neighbour, rate, tolerance)) return;
    neighbour.told = rate;
    engine_.post(neighbour.link.owner, neighbour.delay, {handler_, code}, transit.tag,
                 RateNotice{id, neighbour.link.side, rate});
  };
  if (transit.onward == Transit::Onward::link)
    tell(transit.after, std::min(transit.limit_before(), link.is_news_to(link.to) ? offer : INFINITY),
         notice_from_before, transit.tail.id + FlowHead::id_step);
  if (!transit.has_tail)
    tell(transit.before, std::min(transit.after.heard, link.is_news_to(link.from) ? offer : INFINITY),
         notice_from_after, transit.tail.id - FlowHead::id_step);
}

[[gnu::noinline]] void FlowFabric::review(FlowLink& link) {
  link.unsettled_since = Instant::never();
  link.reviewed_share = static_cast<float>(link.news());

  for (std::uint32_t slot = 0; slot < link.transits.size(); ++slot) {
    if (!link.server.serves(slot)) continue;
    if (const double left = link.server.bytes_left(slot); left > 0)
      advise(link, slot, std::min(1.0, left / static_cast<double>(link.transits[slot].head.bytes)));
  }
}

double FlowFabric::tolerance_of(const FlowLink& link) const {
  constexpr double crowd = 32;
  // Without a floor, notices could chase ever smaller differences.
  constexpr double least = 1e-3;
  return std::max(least,
                  config_.tolerance * std::min(1.0, static_cast<double>(link.server.size()) * (1 / crowd)));
}

void FlowFabric::settle(FlowLink& link, const FlowHead& cause) {
  const double tolerance = tolerance_of(link);
  link.server.settle(tolerance);
  if (rates_differ(link.news(), link.reviewed_share, tolerance)) unsettle(link, cause);
}

void FlowFabric::judge_overload(FlowLink& link) {
  // Flows that all come over one link, no faster than this, make no queue here.
  const bool may_queue =
      link.has_feedback && link.is_news_to(link.from) && !std::isinf(link.server.fair_share());
  if (may_queue && !link.tracks_demand) {
    link.tracks_demand = true;
    link.demand = {};
    link.departures = 0;
    for (std::uint32_t slot = 0; slot < link.transits.size(); ++slot) {
      if (link.server.serves(slot)) add_demand(link, link.transits[slot]);
    }
  }
  if (link.tracks_demand) link.overload = may_queue ? control_.overload_of(link.demand, link.rate) : 0;
}

void FlowFabric::add_demand(FlowLink& link, const Transit& transit) {
  control_.count(link.demand, transit.head, transit.before.heard, 1);
  const LinkAddress from = transit.before.link;
  link.demand.ports |= std::uint64_t{1} << (scramble(link_key(from.owner, from.side)) % 64);
}

void FlowFabric::unsettle(FlowLink& link, const FlowHead& cause) {
  if (link.unsettled_since == Instant::never()) {
    link.unsettled_since = engine_.now();
    link.unsettled_round_trip_ns = link.unsettled_bytes = INFINITY;
  }
  link.unsettled_round_trip_ns =
      std::min(link.unsettled_round_trip_ns, static_cast<float>(cause.round_trip_ns()));
  link.unsettled_bytes =
      std::min(link.unsettled_bytes, static_cast<float>(Bytes{cause.bytes} * cause.strands()));
}

Instant FlowFabric::next_review(const FlowLink& link) const {
  if (link.unsettled_since == Instant::never()) return Instant::never();
  constexpr double longest_wait_ns = 1e15;
  const double share = link.server.fair_share();
  const double flow_ns = share > 0 ? link.unsettled_bytes / share : 0;
  const double wait_ns = std::max<double>(link.unsettled_round_trip_ns, tolerance_of(link) * flow_ns);
  return capped_sum(link.unsettled_since, Duration::nearest_ps(std::min(wait_ns, longest_wait_ns)));
}

[[gnu::noinline, gnu::flatten]] void FlowFabric::serve_due(FlowLink& link) {
  while (link.server.next_departure() <= engine_.now()) {
    const Instant time = link.server.next_departure();
    const std::uint32_t slot = link.server.depart();
    const FlowHead head = link.transits[slot].head;
    end_serving(link, link.transits[slot], time);
    if (link.transits[slot].has_tail) {
      pass_on(link, slot);
      settle(link, head);
    } else {
      settle(link, head);
      advise(link, slot, 1);
    }
  }
}

FlowLink& FlowFabric::caught_up(LinkAddress address) {
  FlowLink& link = links_[address];
  const Instant now = engine_.now();
  if (link.server.next_departure() <= now) serve_due(link);
  link.server.advance(now);
  if (link.next_change <= now) apply_changes(link);
  return link;
}

// A link with flows wakes at each change, so only an empty one applies it late.
[[gnu::noinline]] void FlowFabric::apply_changes(FlowLink& link) {
  const Router& router = paths_.router();
  const Instant now = engine_.now();
  const NodeId owner = link.address.owner;
  const std::uint32_t port = link.address.side / 2;
  const bool leaves_an_npu = link.address.side % 2 == 0 && !router.topology().is_switch(owner);
  link.next_change = leaves_an_npu ? router.next_change(now) : router.next_change(owner, port, now);
  link.has_feedback =
      control_.overreacts() && (link.address.side % 2 == 1 || router.topology().is_switch(owner));
  if (leaves_an_npu && router.has_faults()) cut_rerouted_flows(link);

  if (const double rate = link.full_rate * router.share(owner, port, now); rate != link.rate) {
    const double served = link.server.bytes_served();
    if (link.rate > 0) link.ns_before_change += (served - link.bytes_before_change) / link.rate;
    link.bytes_before_change = served;
    link.rate = rate;
    link.overload = 0;
  }
  const bool is_reserved = link.reserved_until > now;
  if (is_reserved) link.next_change = std::min(link.next_change, link.reserved_until);
  const double capacity = link.rate * (is_reserved ? 1 - link.reserved_share : 1);
  link.server.set_capacity(capacity * control_.target_load());
  link.is_narrowed = capacity < link.full_rate;
  link.is_down = link.rate == 0;

  const FlowHead* any_flow = nullptr;
  for (std::uint32_t slot = 0; slot < link.transits.size() && any_flow == nullptr; ++slot) {
    if (!link.server.serves(slot)) continue;
    if (link.rate > 0) {
      any_flow = &link.transits[slot].head;
    } else {
      const Bytes unserved = stop_serving(link, slot);
      link.transits[slot].head.bytes = link.transits[slot].tail.bytes - unserved;
      on_served(link, slot);
    }
  }
  settle(link, any_flow != nullptr ? *any_flow : FlowHead{});
  if (any_flow != nullptr) judge_overload(link);
}

void FlowFabric::cut_rerouted_flows(FlowLink& link) {
  const Instant now = engine_.now();
  for (std::uint32_t slot = 0; slot < link.transits.size(); ++slot) {
    Transit& transit = link.transits[slot];
    if (!link.server.serves(slot) || !transit.is_first()) continue;
    const auto path_at = [&](Instant time) {
      return paths_.route_of(transit.head, transit.tag, time).value_or(FlowRoute()).signature;
    };
    if (path_at(now) == path_at(Instant::from_ps(now.ps() - 1))) continue;
    const Bytes unsent = stop_serving(link, slot);
    transit.tail.bytes -= unsent;
    transit.tail.is_cut = 1;
    if (unsent > 0) listener_.on_cut(transit, unsent);
    pass_on(link, slot);
  }
}

void FlowFabric::schedule_wake(FlowLink& link) {
  if (link.server.size() == 0) {
    link.unsettled_since = Instant::never();
    link.reviewed_share = INFINITY;
    return;
  }
  const Instant now = engine_.now();
  Instant due = next_review(link);
  if (due <= now) {
    review(link);
    due = Instant::never();
  }
  // A departure from a link that holds no flow back, and has told of none, changes nothing until its tail
  // comes.
  const bool is_quiet = link.waiting_tails == 0 && due == Instant::never() &&
                        std::isinf(link.reviewed_share) && link.next_change == Instant::never();
  if (is_quiet) return;
  if (link.first_unannounced != no_slot) due = now;
  due = std::min({due, link.server.next_departure(), link.next_change});
  if (due >= link.wake_at) return;
  link.wake_at = due;
  // A link that serves only mice must not keep a stalled run alive.
  engine_.post(link.address.owner, due - now, {handler_, link_wakes},
               link.job_transits > 0 ? 0 : background_bit, link.address.side);
}

Instant FlowFabric::reserve(NodeId node, std::uint32_t port, Bytes bytes, Duration time) {
  FlowLink& link = caught_up(links_.address_of({node, port, paths_.topology().port(node, port)}));
  const Instant now = engine_.now();
  link.bytes += bytes;
  link.reserved_bytes += bytes;
  link.reserved_time += time;
  const double owed_ns = std::max(0.0, (link.reserved_until - now).ns()) * link.reserved_share + time.ns();
  const bool has_spare = std::isinf(link.server.fair_share()) && link.rate > 0;
  link.reserved_share = std::max(1 / static_cast<double>(link.server.size() + 1),
                                 has_spare ? 1 - link.server.load() / link.rate : 0);
  link.reserved_until =
      std::max(link.reserved_until, now + Duration::nearest_ps(owed_ns / link.reserved_share));
  link.next_change = now;
  apply_changes(link);
  schedule_wake(link);
  return link.reserved_until;
}

}  // namespace orrery
