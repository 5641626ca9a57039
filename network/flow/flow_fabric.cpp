#include "network/flow/flow_fabric.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace orrery {

FlowFabric::FlowFabric(Engine& engine, const FlowPaths& paths, const FlowConfig& config,
                       const ControlCost& control, FlowListener& listener)
    : post_(engine, engine.add_handler(*this, "flow fabric")),
      paths_(paths),
      control_(control),
      listener_(listener),
      links_(paths, engine.ownership()),
      advisor_(post_, config),
      overloads_(control, links_, paths.topology()),
      lanes_(post_, links_, engine.ownership(), paths.topology().npu_count()),
      prefetcher_(post_.handler(), paths.topology(), links_, lanes_, listener) {
  for (const LinkSpec& link : paths.topology().link_kinds())
    longest_latency_ = std::max(longest_latency_, Duration::nearest_ps(link.latency_ns));
  if (!Lanes::are_possible(config, paths.router().has_faults(), paths.goes_by_place())) lanes_.forbid();
}

[[gnu::flatten]] void FlowFabric::handle(const Event& event) {
  const auto kind = static_cast<FlowEvent>(event.code());
  if (kind == FlowEvent::lane_wakes) return lanes_.on_wake(event.target, event.payload<std::uint32_t>());
  if (kind == FlowEvent::lane_delivers &&
      lanes_.receive(event.source, event.target, event.payload<FlowTail>()))
    return listener_.on_arrived({event.source, event.target, event.tag, event.payload<FlowTail>()});
  is_handling_ = true;
  if (kind == FlowEvent::link_wakes) {
    on_wake({event.target, event.payload<LinkSide>()});
  } else if (kind == FlowEvent::head_arrives) {
    on_head(event);
  } else if (kind == FlowEvent::tail_arrives) {
    const auto tail = event.payload<FlowTail>();
    FlowLink& link = caught_up({event.target, static_cast<LinkSide>(tail.side)});
    on_tail(link, links_.find(link, tail.id), tail);
  } else if (kind == FlowEvent::notice_from_before || kind == FlowEvent::notice_from_after) {
    const auto notice = event.payload<RateNotice>();
    on_notice(caught_up({event.target, notice.side}), notice, kind == FlowEvent::notice_from_before);
  } else if (kind == FlowEvent::lane_delivers) {
    on_late_delivery(event);
  } else {
    on_lane_notice(event);
  }
  is_handling_ = false;
  for (const Landing& landing : arrived_) listener_.on_arrived(landing);
  arrived_.clear();
}

void FlowFabric::transfer(StateArchive& archive, NodeId node) {
  links_.transfer(archive, node);
  if (!paths_.topology().is_switch(node)) lanes_.transfer(archive, node);
}

void FlowFabric::start(const FlowHead& head, const FlowTail& tail, Tag tag, const FlowRoute& route) {
  if (!lanes_.take(head, tail, tag, route))
    start_on(links_[links_.address_of(route.first)], head, tail, tag, route);
}

[[gnu::noinline, gnu::flatten]] std::uint32_t FlowFabric::start_on(FlowLink& link, const FlowHead& head,
                                                                   const FlowTail& tail, Tag tag,
                                                                   const FlowRoute& route) {
  catch_up(link);
  if (link.is_lent) recall_lane(link);
  const std::uint32_t slot = admit(link, head, tag, {});
  Transit& transit = link.transits[slot];
  transit.tail.message_bytes = tail.message_bytes;
  transit.tail.on_arrival = tail.on_arrival;
  transit.tail.losses = tail.losses;
  transit.has_tail = true;
  ++link.waiting_tails;
  transit.after.delay += Duration::nearest_ps(route.forwarding_ns);
  FlowHead onward = head;
  onward.place = route.third_place;
  aim(link, transit, onward, route.second);
  if (transit.onward == Transit::Onward::link && head.is_in_burst()) {
    transit.head.is_past_narrower = onward.is_past_narrower;
    transit.next = std::exchange(link.first_unannounced, slot);
  } else if (transit.onward == Transit::Onward::link) {
    send_head(link, transit, onward);
  }
  begin_serving(link, slot);
  schedule_wake(link);
  return slot;
}

void FlowFabric::on_head(const Event& event) {
  auto head = event.payload<FlowHead>();
  FlowLink& link = caught_up({event.target, static_cast<LinkSide>(head.side)});
  if (link.is_lent) recall_lane(link);
  const std::uint32_t slot =
      admit(link, head, event.tag, {event.source, static_cast<LinkSide>(head.previous_side)});
  Transit& transit = link.transits[slot];
  transit.before.delay = Duration::from_ps(event.age);
  if (event.age == Event::greatest_age)
    transit.before.delay = std::max(transit.before.delay, longest_latency_);
  if (link.far_end == link.address.owner && !paths_.topology().is_switch(link.far_end))
    lanes_.on_head(link, transit);
  const std::optional<RouteHop> hop = link.far_end == head.destination
                                          ? std::nullopt
                                          : paths_.next_hop(link.far_end, head, event.tag, post_.now());
  aim(link, transit, head, hop);
  if (hop) send_head(link, transit, head);
  begin_serving(link, slot);
  schedule_wake(link);
}

std::uint32_t FlowFabric::admit(FlowLink& link, const FlowHead& head, Tag tag, LinkAddress before) {
  const std::uint32_t slot = links_.open(link, head, tag);
  Transit& transit = link.transits[slot];
  transit.tail.bytes = head.bytes;
  transit.before = {before, head.pace(), head.limit, Duration()};
  transit.after = {{}, head.limit, head.limit, link.latency};
  transit.is_from_funnel = (transit.is_first() || head.is_past_narrower != 0) && link.from.admit(before);
  if (!head.is_in_burst()) link.review.count(slot, 1);
  return slot;
}

void FlowFabric::aim(FlowLink& link, Transit& transit, FlowHead& head, const std::optional<RouteHop>& hop) {
  if (!hop) {
    transit.onward =
        link.far_end == head.destination ? Transit::Onward::destination : Transit::Onward::dead_end;
    transit.is_to_funnel = link.to.admit({});
    return;
  }
  const LinkAddress next = transit.after.link = links_.address_of(*hop);
  if (next.owner != link.far_end) transit.after.delay += Duration::nearest_ps(hop->port.link->latency_ns);
  const double next_rate = paths_.rate_of(*hop);
  transit.is_to_funnel = next_rate <= link.full_rate && link.to.admit(next);
  head.is_past_narrower = link.full_rate <= next_rate ? 1 : 0;
}

void FlowFabric::send_head(const FlowLink& link, const Transit& transit, FlowHead head) {
  head.side = transit.after.link.side;
  head.previous_side = link.address.side;
  ++head.hop;
  post_.send(transit.after.link.owner, transit.after.delay, FlowEvent::head_arrives, transit.tag, head);
  links_.expect(transit.after.link);
}

[[gnu::noinline, gnu::flatten]] void FlowFabric::announce_burst(FlowLink& link) {
  while (link.first_unannounced != no_slot) {
    Transit& transit = link.transits[link.first_unannounced];
    link.first_unannounced = transit.next;
    FlowHead head = transit.head;
    head.set_pace(link.server.fair_share() / head.strands());
    if (paths_.goes_by_place())
      head.place = paths_.route_of(head, transit.tag, post_.now()).value_or(FlowRoute()).third_place;
    send_head(link, transit, head);
  }
}

void FlowFabric::begin_serving(FlowLink& link, std::uint32_t slot) {
  Transit& transit = link.transits[slot];
  if (link.is_down) {
    transit.head.bytes = 0;
    return;
  }
  link.server.add(slot, static_cast<double>(transit.head.bytes), transit.limit(), transit.head.strands());
  transit.mark = link.server.idle_bytes();
  advisor_.settle(link, transit.head);
  advisor_.welcome(link, slot);
  overloads_.on_arrival(link, transit, post_.now());
}

void FlowFabric::end_serving(FlowLink& link, Transit& transit, Instant time) {
  const double late_ns = overloads_.on_departure(link, transit);
  if (late_ns == 0) return;
  transit.is_late = true;
  transit.mark = time.since_start().ns() + late_ns;
}

Bytes FlowFabric::stop_serving(FlowLink& link, std::uint32_t slot) {
  const auto left = static_cast<Bytes>(std::ceil(link.server.remove(slot)));
  end_serving(link, link.transits[slot], post_.now());
  return std::min<Bytes>(link.transits[slot].tail.bytes, left);
}

void FlowFabric::on_tail(FlowLink& link, std::uint32_t slot, const FlowTail& tail) {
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
    end_serving(link, transit, post_.now());
    pass_on(link, slot);
  } else {
    link.server.set_limit(slot, transit.limit());
  }
  advisor_.settle(link, head);
  schedule_wake(link);
}

void FlowFabric::on_served(FlowLink& link, std::uint32_t slot) {
  if (link.transits[slot].has_tail) return pass_on(link, slot);
  advisor_.advise(link, slot);
}

void FlowFabric::pass_on(FlowLink& link, std::uint32_t slot) {
  if (link.first_unannounced != no_slot) announce_burst(link);
  Transit& transit = link.transits[slot];
  const Bytes carried = std::min<Bytes>(transit.tail.bytes, transit.head.bytes);
  link.bytes += carried;
  --link.waiting_tails;
  if (transit.onward == Transit::Onward::dead_end) {
    listener_.on_lost(transit, transit.tail.bytes);
    return links_.close(link, slot, post_.now());
  }
  if (carried < transit.tail.bytes) listener_.on_lost(transit, transit.tail.bytes - carried);
  transit.tail.bytes = carried;
  Duration delay = transit.after.delay;
  if (transit.is_late)
    delay += Duration::nearest_ps(std::max(0.0, transit.mark - post_.now().since_start().ns()));
  if (transit.onward == Transit::Onward::destination) {
    const Landing landing{static_cast<NpuId>(transit.head.source), link.far_end, transit.tag, transit.tail};
    if (is_handling_ && link.address.owner == link.far_end && delay == Duration()) {
      arrived_.push_back(landing);
    } else {
      listener_.on_through(landing, delay);
    }
  } else {
    FlowTail tail = transit.tail;
    tail.id += FlowHead::id_step;
    tail.side = transit.after.link.side;
    post_.send(transit.after.link.owner, delay, FlowEvent::tail_arrives, transit.tag, tail);
    links_.expect(transit.after.link);
  }
  links_.close(link, slot, post_.now() + delay);
}

void FlowFabric::on_notice(FlowLink& link, const RateNotice& notice, bool is_from_before) {
  if (const std::uint32_t slot = links_.find(link, notice.id); slot != no_slot) {
    Transit& transit = link.transits[slot];
    Neighbour& sender = is_from_before ? transit.before : transit.after;
    const float known = std::exchange(sender.heard, notice.rate);
    if (link.server.serves(slot)) {
      link.server.set_limit(slot, transit.limit());
      advisor_.settle(link, transit.head);
      if (is_from_before) overloads_.on_rate(link, transit, double{notice.rate} - known, post_.now());
    }
    advisor_.relay(link, slot, sender);
  }
  schedule_wake(link);
}

[[gnu::noinline]] void FlowFabric::on_lane_notice(const Event& event) {
  const auto kind = static_cast<FlowEvent>(event.code());
  if (kind == FlowEvent::head_start) {
    const auto start = event.payload<HeadStart>();
    FlowLink& link = caught_up({event.target, start.side});
    give_head_start(link, links_.find(link, start.id), start.bytes);
    return schedule_wake(link);
  }
  const auto notice = event.payload<LaneNotice>();
  FlowLink& link = caught_up({event.target, notice.side});
  const LinkAddress second{event.source, notice.second_side};
  // A link has one lane at a time.
  const bool opens = kind == FlowEvent::lane_opens;
  if ((opens || lanes_.shut(link, second)) && link.is_lent) recall_lane(link);
  if (opens) lanes_.open(link, second);
  schedule_wake(link);
}

[[gnu::noinline]] void FlowFabric::recall_lane(FlowLink& link) {
  for (const auto& [flow, bytes_sent] : lanes_.recall(link)) {
    const FlowRoute route = paths_.route_of(flow.head, flow.tag, post_.now()).value_or(FlowRoute());
    const std::uint32_t slot = start_on(link, flow.head, flow.tail(), flow.tag, route);
    const Transit& transit = link.transits[slot];
    post_.send(transit.after.link.owner, transit.after.delay, FlowEvent::head_start, flow.tag,
               HeadStart{transit.tail.id + FlowHead::id_step, bytes_sent, transit.after.link.side});
    link.server.add_bytes(slot, -static_cast<double>(bytes_sent));
    advisor_.settle(link, flow.head);
  }
}

// The lane closed while this tail was on its way, so the flow joins the link for the time that it owes.
[[gnu::noinline]] void FlowFabric::on_late_delivery(const Event& event) {
  auto tail = event.payload<FlowTail>();
  FlowLink& link = caught_up({event.target, static_cast<LinkSide>(tail.side)});
  lanes_.close(link);
  FlowHead head{};
  head.bytes = tail.bytes;
  head.source = event.source;
  head.destination = event.target;
  head.limit = FairServer::exact_rate(link.full_rate);
  // The first link has forgotten it, and a paced flow causes no notices.
  head.set_pace(head.limit);
  const std::uint32_t slot = admit(link, head, event.tag, {event.source, 0});
  tail.id = link.transits[slot].tail.id;
  aim(link, link.transits[slot], head, std::nullopt);
  begin_serving(link, slot);
  give_head_start(link, slot, tail.bytes);
  on_tail(link, slot, tail);
}

void FlowFabric::give_head_start(FlowLink& link, std::uint32_t slot, Bytes bytes) {
  if (!link.server.serves(slot)) return;
  link.server.add_bytes(slot, Lanes::owed(link, bytes) - static_cast<double>(bytes));
  advisor_.settle(link, link.transits[slot].head);
}

void FlowFabric::on_wake(LinkAddress address) {
  if (links_[address].wake_at != post_.now()) return;
  FlowLink& link = caught_up(address);
  link.wake_at = Instant::never();
  if (link.first_unannounced != no_slot) announce_burst(link);
  schedule_wake(link);
}

[[gnu::noinline, gnu::flatten]] void FlowFabric::serve_due(FlowLink& link) {
  while (link.server.next_departure() <= post_.now()) {
    const Instant time = link.server.next_departure();
    const std::uint32_t slot = link.server.depart();
    // Most flows of a burst leave a link that nothing else waits for, and then their transit is not even
    // loaded.
    Transit& transit = link.transits[slot];
    end_serving(link, transit, time);
    const bool has_tail = link.waiting_tails > 0 && transit.has_tail;
    if (has_tail) pass_on(link, slot);
    advisor_.settle(link, transit.head);
    if (!has_tail && link.review.may_advise(slot)) advisor_.advise(link, slot);
  }
}

FlowLink& FlowFabric::caught_up(LinkAddress address) {
  FlowLink& link = links_[address];
  catch_up(link);
  return link;
}

void FlowFabric::catch_up(FlowLink& link) {
  const Instant now = post_.now();
  if (link.server.next_departure() <= now) serve_due(link);
  link.server.advance(now);
  if (link.next_change <= now) apply_changes(link);
}

// A link with flows wakes at each change, so only an empty one applies it late.
[[gnu::noinline]] void FlowFabric::apply_changes(FlowLink& link) {
  const Router& router = paths_.router();
  const Instant now = post_.now();
  const NodeId owner = link.address.owner;
  const std::uint32_t port = link.address.side / 2;
  link.next_change = link.leaves_an_npu ? router.next_change(now) : router.next_change(owner, port, now);
  if (link.leaves_an_npu && router.has_faults()) cut_rerouted_flows(link);

  link.capacity.set_rate(link.full_rate * router.share(owner, port, now), link.server);
  if (const Instant end = link.capacity.reserved_until(); end > now)
    link.next_change = std::min(link.next_change, end);
  const double capacity = link.capacity.rate_for_flows(now);
  link.server.set_capacity(capacity * control_.target_load() * paths_.usable_share(link.address));
  link.is_narrowed = capacity < link.full_rate;
  link.is_down = link.capacity.rate() == 0;

  const FlowHead* any_flow = nullptr;
  for (std::uint32_t slot = 0; slot < link.transits.size() && any_flow == nullptr; ++slot) {
    if (!link.server.serves(slot)) continue;
    if (!link.is_down) {
      any_flow = &link.transits[slot].head;
    } else {
      const Bytes unserved = stop_serving(link, slot);
      link.transits[slot].head.bytes = link.transits[slot].tail.bytes - unserved;
      on_served(link, slot);
    }
  }
  advisor_.settle(link, any_flow != nullptr ? *any_flow : FlowHead{});
  if (any_flow != nullptr) overloads_.on_capacity(link, now);
}

void FlowFabric::cut_rerouted_flows(FlowLink& link) {
  const Instant now = post_.now();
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
  listener_.on_all_cut(link.address.owner);
}

void FlowFabric::schedule_wake(FlowLink& link) {
  if (link.server.size() == 0) {
    link.review.unsettled_since = Instant::never();
    link.review.share = INFINITY;
    return;
  }
  const Instant now = post_.now();
  Instant due = advisor_.review_if_due(link);
  // A departure from a link that holds no flow back, and has told of none, changes nothing until its tail
  // comes.
  const bool is_quiet = link.waiting_tails == 0 && due == Instant::never() && std::isinf(link.review.share) &&
                        link.next_change == Instant::never();
  if (is_quiet) return;
  if (link.first_unannounced != no_slot) due = now;
  due = std::min({due, link.server.next_departure(), link.next_change});
  if (due >= link.wake_at) return;
  link.wake_at = due;
  // A link that serves only mice must not keep a stalled run alive.
  post_.send(link.address.owner, due - now, FlowEvent::link_wakes, link.job_transits > 0 ? 0 : background_bit,
             link.address.side);
}

Instant FlowFabric::reserve(NodeId node, std::uint32_t port, Bytes bytes, Duration time) {
  FlowLink& link = caught_up(links_.address_of({node, port, paths_.topology().port(node, port)}));
  const Instant now = post_.now();
  link.bytes += bytes;
  link.capacity.reserve(bytes, time, now, link.server);
  link.next_change = now;
  apply_changes(link);
  schedule_wake(link);
  return link.capacity.reserved_until();
}

}  // namespace orrery
