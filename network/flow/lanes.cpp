#include "network/flow/lanes.h"

#include <algorithm>
#include <utility>

#include "support/prefetch.h"

namespace orrery {
namespace {

Duration time_to_next_finish(const LanePort& port) {
  const double each = std::max(0.0, port.flows.back().finish - port.virtual_bytes);
  return Duration::nearest_ps(each * static_cast<double>(port.flows.size()) / port.rate);
}

}  // namespace

Lanes::Lanes(FlowPost post, FlowLinks& links, const Ownership& ownership, NpuId npu_count)
    : post_(post), links_(links), ownership_(ownership), ports_(ownership.locals_below(npu_count).size()) {}

LanePort* Lanes::find_port(NpuId npu, std::uint32_t number) {
  std::vector<LanePort>& ports = ports_of(npu);
  const auto found = std::ranges::find(ports, number, &LanePort::number);
  return found != ports.end() ? &*found : nullptr;
}

LanePort& Lanes::port_of(const FlowLink& link) {
  const std::uint32_t number = link.address.side / 2;
  if (LanePort* known = find_port(link.address.owner, number)) return *known;
  LanePort& port = ports_of(link.address.owner).emplace_back();
  port.number = number;
  return port;
}

void Lanes::open(const FlowLink& first, LinkAddress second) {
  LanePort& port = port_of(first);
  port.second = second;
  port.rate = first.server.capacity();
}

bool Lanes::shut(const FlowLink& first, LinkAddress second) {
  LanePort& port = port_of(first);
  if (port.second != second) return false;
  port.second.owner = LinkAddress::nobody;
  return true;
}

bool Lanes::take(const FlowHead& head, const FlowTail& tail, Tag tag, const FlowRoute& route) {
  // A lane costs time in proportion to its flows.
  constexpr std::size_t most_flows = 64;
  // A lane's wake-ups keep a run alive, which mice must not.
  if (head.is_in_burst() || (tag & background_bit) != 0 || !route.second) return false;
  LanePort* port = find_port(head.source, route.first.number);
  if (port == nullptr || port->second.owner != head.destination ||
      port->second != LinkAddress{route.second->port.peer, 2 * route.second->port.peer_port + 1} ||
      head.limit < port->rate || port->flows.size() == most_flows)
    return false;
  if (!port->has_link) {
    FlowLink& first = links_[links_.address_of(route.first)];
    if (first.live_transits > 0) return false;
    port->has_link = first.is_lent = true;
  }
  if (LanePort& front = ports_of(head.source).front(); port != &front)
    std::swap(*std::exchange(port, &front), front);

  advance(*port);
  const Duration delay = Duration::nearest_ps(route.first.port.link->latency_ns) +
                         Duration::nearest_ps(route.forwarding_ns) +
                         Duration::nearest_ps(route.second->port.link->latency_ns);
  const double finish = port->virtual_bytes + static_cast<double>(head.bytes);
  port->flows.emplace_back();
  LaneFlow* place = &port->flows.back();
  for (; place != port->flows.data() && place[-1].finish <= finish; --place) *place = place[-1];
  *place = {finish, tag, tail.message_bytes, delay, head, tail.on_arrival};
  schedule_wake(head.source, *port);
  return true;
}

void Lanes::on_wake(NpuId npu, std::uint32_t port) {
  LanePort& woken = *find_port(npu, port);
  if (woken.wake_at != post_.now()) return;
  woken.wake_at = Instant::never();
  advance(woken);
  schedule_wake(npu, woken);
}

// A lane wakes at each finish, so none lies before the present.
void Lanes::advance(LanePort& port) {
  port.virtual_bytes = port.virtual_bytes_at(post_.now());
  port.updated = post_.now();
  while (!port.flows.empty() && time_to_next_finish(port) == Duration()) {
    const LaneFlow& flow = port.flows.back();
    FlowTail tail = flow.tail();
    tail.side = port.second.side;
    port.bytes_out += tail.bytes;
    post_.send(flow.head.destination, flow.delay, FlowEvent::lane_delivers, flow.tag, tail);
    port.flows.pop_back();
  }
  // This also brings the flows back from the heap.
  if (port.flows.empty()) port.flows.clear();
}

void Lanes::schedule_wake(NpuId npu, LanePort& port) {
  if (port.flows.empty()) return;
  const Duration wait = time_to_next_finish(port);
  if (post_.now() + wait >= port.wake_at) return;
  port.wake_at = post_.now() + wait;
  post_.send(npu, wait, FlowEvent::lane_wakes, 0, port.number);
}

// Even if they are recalled, they get no more than the whole link.
Instant Lanes::earliest_arrival(const Message& like) const {
  constexpr double margin = 0.999;
  for (const LanePort& port : ports_[ownership_.slot_of(like.source)]) {
    double bytes = 0;
    for (const LaneFlow& flow : port.flows) {
      if (flow.tag == like.tag && flow.head.destination == like.destination)
        bytes += std::max(0.0, flow.finish - port.virtual_bytes - 1);
    }
    if (bytes > 0) return capped_sum(port.updated, Duration::floor_ns(margin * bytes / port.rate));
  }
  return {};
}

std::vector<Lanes::Recalled> Lanes::recall(FlowLink& first) {
  LanePort& port = port_of(first);
  advance(port);
  std::vector<Recalled> recalled;
  for (auto flow = port.flows.rbegin(); flow != port.flows.rend(); ++flow)
    recalled.push_back({*flow, port.bytes_sent_of(*flow, post_.now())});
  port.flows.clear();
  port.has_link = first.is_lent = false;
  return recalled;
}

void Lanes::on_head(FlowLink& second, const Transit& transit) {
  constexpr std::uint16_t flows_to_open = 8;
  if (!are_allowed_) return;
  LaneEnd& lane = second.lane;
  if (lane.first != transit.before.link) {
    close(second);
    lane.first = transit.before.link;
  }
  // Flows on the lane would overtake any backlog, and there can be none if the streak began on an empty link.
  const bool fits = lane.first.owner == transit.head.source && transit.head.is_past_narrower != 0 &&
                    !transit.head.is_in_burst() && (lane.streak > 0 || second.live_transits == 1);
  if (lane.is_open || !fits || ++lane.streak < flows_to_open) return;
  lane.is_open = true;
  port_of(second).source = lane.first.owner;
  second.lane_delay = transit.before.delay;
  post_.send(lane.first.owner, second.lane_delay, FlowEvent::lane_opens, 0,
             LaneNotice{lane.first.side, second.address.side});
}

bool Lanes::receive(NpuId source, NpuId destination, const FlowTail& tail) {
  LanePort& port = *find_port(destination, tail.side / 2);
  if (port.source != source) return false;
  port.bytes_in += tail.bytes;
  return true;
}

void Lanes::close(FlowLink& second) {
  second.lane.streak = 0;
  if (!std::exchange(second.lane.is_open, false)) return;
  port_of(second).source = LinkAddress::nobody;
  post_.send(second.lane.first.owner, second.lane_delay, FlowEvent::lane_closes, 0,
             LaneNotice{second.lane.first.side, second.address.side});
  second.served_beside_lane = second.server.bytes_served();
}

double Lanes::owed(FlowLink& second, Bytes bytes) {
  if (second.lane.is_open) return 0;
  const double overlap =
      std::clamp(second.server.bytes_served() - second.served_beside_lane, 0.0, static_cast<double>(bytes));
  second.served_beside_lane += overlap;
  second.lane.streak = 0;
  return overlap;
}

Bytes Lanes::bytes_over(LinkAddress link, Instant end) const {
  const std::uint32_t slot = ownership_.slot_of(link.owner);
  if (slot >= ports_.size()) return 0;
  const auto port = std::ranges::find(ports_[slot], link.side / 2, &LanePort::number);
  if (port == ports_[slot].end()) return 0;
  if (link.side % 2 == 1) return port->bytes_in;
  Bytes bytes = port->bytes_out;
  for (const LaneFlow& flow : port->flows) bytes += port->bytes_sent_of(flow, end);
  return bytes;
}

void Lanes::prefetch(NpuId npu, int stage) const {
  constexpr std::size_t with_two_flows = 3 * cache_line_bytes + 1;
  const std::vector<LanePort>& ports = ports_[ownership_.slot_of(npu)];
  if (stage == 0) return prefetch_bytes(&ports, 1);
  if (!ports.empty()) prefetch_bytes(ports.data(), with_two_flows);
}

}  // namespace orrery
