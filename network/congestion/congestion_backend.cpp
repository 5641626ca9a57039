#include "network/congestion/congestion_backend.h"

#include <absl/container/flat_hash_map.h>

#include <algorithm>
#include <cmath>

#include "engine/support/error.h"
#include "network/link_report.h"
#include "network/routing/cut_latency.h"
#include "network/routing/route_time.h"

namespace orrery {
namespace {

/// How much of a segment a node takes in before it can pass it on.
constexpr Bytes packet_bytes = 4096;

/// What a lone flow across the machine has under way, beyond the segment that is leaving. Before a faster
/// link a segment waits for its own end, which adds to the latency.
double bytes_under_way_across(const Topology& topology, Bytes segment_bytes) {
  const auto tail = static_cast<double>(segment_bytes - std::min(segment_bytes, packet_bytes));
  double bytes_on_links = 0;
  double waiting_ns = 0;
  double first = 0;
  double previous = INFINITY;
  double slowest = INFINITY;
  const bool has_route =
      for_each_link_on_route(topology, 0, topology.npu_count() - 1, [&](const LinkSpec& link) {
        const double rate = link.bytes_per_ns;
        if (first == 0) first = rate;
        bytes_on_links += link.latency_ns * first;
        waiting_ns += std::max(0.0, tail / previous - tail / rate);
        previous = rate;
        slowest = std::min(slowest, rate);
      });
  return has_route && waiting_ns > 0 ? bytes_on_links + waiting_ns * slowest : 0;
}

std::uint32_t segments_to_fill_a_route(const Topology& topology, Bytes segment_bytes,
                                       bool allows_for_faster_links) {
  constexpr double longest_usual_route = 8;
  double fastest = 0;
  for (const LogicalDimension& dimension : topology.logical_dimensions())
    fastest = std::max(fastest, dimension.bytes_per_ns);
  const double under_way =
      std::max(topology.longest_latency_ns() * fastest,
               allows_for_faster_links ? bytes_under_way_across(topology, segment_bytes) : 0) +
      longest_usual_route * static_cast<double>(std::min(segment_bytes, packet_bytes));
  return static_cast<std::uint32_t>(
      std::min(1 + std::ceil(under_way / static_cast<double>(segment_bytes)), 1e9));
}

}  // namespace

CongestionBackend::CongestionBackend(Engine& engine, const Router& router, Bytes segment_bytes,
                                     bool rounds_to_ns, bool allows_for_faster_links)
    : NetworkBackend(engine, router.topology().npu_count()),
      router_(router),
      topology_(router.topology()),
      is_segmented_(segment_bytes > 0),
      rounds_to_ns_(rounds_to_ns),
      segment_bytes_(is_segmented_ ? segment_bytes : Bytes{1} << 62),
      queues_(0) {
  const Topology& topology = topology_;
  if (is_segmented_) window_ = segments_to_fill_a_route(topology, segment_bytes, allows_for_faster_links);
  std::uint64_t queues = 0;
  for (const NodeId node : ownership().locals()) {
    first_queue_.push_back(queues);
    queues += std::uint64_t{topology.degree(node)} * (topology.is_switch(node) ? 1 : 2);
  }
  queues_ = LinkTable<Queue>(queues);
}

void CongestionBackend::transmit(const Message& message, Callback on_arrival) {
  if (message.bytes >> 31 >= segment_bytes_) {
    throw Error(ExitCode::bad_input,
                "a message of " + format_bytes(message.bytes) + " has too many segments; raise 'segment'");
  }
  set_off({message.bytes, message.source, message.destination, on_arrival, 0, 0}, message.tag);
}

void CongestionBackend::handle_own(const Event& event) {
  const auto segment = event.payload<Segment>();
  if (event.code() == released) return set_off(segment, event.tag);
  if (event.code() == bounced) {
    cross_link(next_exit(segment.source, segment, event.tag, event.time), segment, event.tag);
    return;
  }
  const Port port = topology_.port(event.target, segment.port);
  cross_link(event.code() == way_out
                 ? Exit{event.target, segment.port, port}
                 : Exit{port.peer, port.peer_port, {event.target, segment.port, port.link}},
             segment, event.tag);
}

void CongestionBackend::transfer_own(StateArchive& archive, NodeId node) {
  const std::uint64_t first = first_queue_[slot_of(node)];
  const std::uint64_t count = std::uint64_t{topology_.degree(node)} * (topology_.is_switch(node) ? 1 : 2);
  std::vector<std::pair<std::uint64_t, Queue>> used;
  for (std::uint64_t i = 0; i < count && !archive.is_restoring(); ++i) {
    if (const Queue queue = queues_.at(first + i); queue.bytes > 0) used.emplace_back(i, queue);
  }
  archive(used);
  for (const auto& [i, queue] : used) queues_[first + i] = queue;
}

void CongestionBackend::prefetch_own(const Event& event, int stage) const {
  if (event.code() >= released || stage == 0) return prefetch_sender(event.target, stage);
  const std::uint64_t port = event.payload<Segment>().port;
  queues_.prefetch(first_queue_[slot_of(event.target)] +
                   (topology_.is_switch(event.target) ? port : 2 * port + (event.code() == way_in ? 1 : 0)));
}

void CongestionBackend::prefetch_sender(NpuId npu, int stage) const {
  if (stage == 0) prefetch_bytes(&first_queue_[slot_of(npu)], 1);
  if (stage != 1) return;
  queues_.prefetch(first_queue_[slot_of(npu)]);
  queues_.prefetch(first_queue_[slot_of(npu)] + 2);
}

void CongestionBackend::set_off(const Segment& segment, Tag tag) {
  const Instant sent = cross_link(next_exit(segment.source, segment, tag, sim_get_time()), segment, tag);
  // The first window goes one segment after another, so that other messages get in between.
  if (segment.index + 1 < window_ && has_segment(segment, segment.index + 1)) {
    Segment following = segment;
    ++following.index;
    post_own(segment.source, sent - sim_get_time(), released, tag, following);
  }
}

CongestionBackend::Exit CongestionBackend::next_exit(NodeId node, const Segment& segment, Tag tag,
                                                     Instant time) const {
  const std::uint32_t number =
      router_.next_port(node, router_.route_of(segment.source, segment.destination, tag), time);
  return {node, number, number != Router::no_way ? topology_.port(node, number) : Port()};
}

double CongestionBackend::rate_of(const Exit& exit, Instant time) const {
  return exit.port.link->bytes_per_ns * router_.share(exit.node, exit.number, time);
}

Instant CongestionBackend::cross_link(const Exit& exit, Segment segment, Tag tag) {
  const Instant now = sim_get_time();
  const Bytes bytes = std::min(segment_bytes_, segment.bytes - segment.index * segment_bytes_);
  const double rate = rate_of(exit, now);
  const double serialisation = static_cast<double>(bytes) / rate;
  const double latency = exit.port.link->latency_ns;
  Queue& queue = queues_[queue_index(exit)];
  const Instant start = std::max(now, queue.free_at);
  const Duration occupied = rounded(serialisation);
  queue = {start + occupied, queue.busy + occupied, queue.bytes + bytes};

  const Instant all_in = start + rounded(latency + serialisation);
  if (exit.port.peer == segment.destination) {
    reach_destination(all_in, segment, tag);
    return queue.free_at;
  }
  const Bytes head = is_segmented_ ? std::min(bytes, packet_bytes) : bytes;
  Instant may_go_on = head == bytes ? all_in : start + rounded(latency + static_cast<double>(head) / rate);
  Exit next = next_exit(exit.port.peer, segment, tag, may_go_on);
  if (const double next_rate = next.number != Router::no_way ? rate_of(next, may_go_on) : 0;
      head < bytes && next_rate > rate) {
    // A faster link starts later, so that it does not run out of data.
    may_go_on = std::max(
        may_go_on, start + rounded(latency + serialisation - static_cast<double>(bytes - head) / next_rate));
    if (router_.has_faults()) next = next_exit(exit.port.peer, segment, tag, may_go_on);
  }
  if (next.number == Router::no_way) {
    post_own(segment.source, all_in - now + rounded(topology_.longest_latency_ns()), bounced, tag, segment);
    return queue.free_at;
  }
  const bool is_way_in = lives_with_peer(next.node, next.port);
  segment.port = is_way_in ? next.port.peer_port : next.number;
  post_own(is_way_in ? next.port.peer : next.node, may_go_on - now, is_way_in ? way_in : way_out, tag,
           segment);
  return queue.free_at;
}

void CongestionBackend::reach_destination(Instant arrival, Segment segment, Tag tag) {
  const Duration delay = arrival - sim_get_time();
  if (!has_segment(segment, segment.index + 1)) {
    deliver_after(delay, {segment.source, segment.destination, tag, segment.bytes}, segment.on_arrival);
  } else if (has_segment(segment, std::uint64_t{segment.index} + window_)) {
    segment.index += window_;
    post_own(segment.source, delay, released, tag, segment);
  }
}

bool CongestionBackend::has_all_queues_of(NodeId node) const {
  if (!ownership().is_local(node)) return false;
  for (std::uint32_t i = 0; topology_.is_switch(node) && i < topology_.degree(node); ++i) {
    const Port port = topology_.port(node, i);
    if (lives_with_peer(node, port) && !ownership().is_local(port.peer)) return false;
  }
  return true;
}

Duration CongestionBackend::lookahead(TrafficPattern traffic) const {
  if (ownership().locals().size() == topology_.node_count()) return Duration::forever();
  // The last link of a route also tells the sender, wherever that is, of the arrival.
  double least =
      traffic.sends_awaited || is_segmented_ ? least_last_link_latency_ns(router_, ownership()) : INFINITY;
  absl::flat_hash_map<NodeId, bool> is_whole;
  for (const NodeId node : ownership().locals()) {
    for (std::uint32_t i = 0; i < topology_.degree(node); ++i) {
      const Port port = topology_.port(node, i);
      if (port.link->latency_ns >= least) continue;
      const auto [whole, is_new] = is_whole.try_emplace(port.peer);
      if (is_new) whole->second = has_all_queues_of(port.peer);
      if (!whole->second) least = port.link->latency_ns;
    }
  }
  return as_lookahead(least, rounds_to_ns_);
}

Duration CongestionBackend::least_delay() const {
  return as_lookahead(least_own_latency_ns(topology_, ownership()), rounds_to_ns_);
}

Duration CongestionBackend::unloaded_time(const Message& message) const {
  return unloaded_route_time(topology_, message, message.bytes,
                             is_segmented_ ? std::min(segment_bytes_, packet_bytes) : message.bytes);
}

void CongestionBackend::report(TableSink& results) const {
  struct Inbound {
    std::int64_t key;
    std::uint64_t queue;
  };
  std::vector<Inbound> inbound;
  LinkReport links(results, topology_, LinkReport::BusyTime::measured);
  const auto add = [&](NodeId node, std::uint32_t port, const Queue& queue) {
    links.add(node, port, queue.bytes, queue.busy);
  };

  // The NPUs' own links are in order already. Those of switches are kept in two places, so are sorted.
  std::size_t slot = 0;
  queues_.for_each([&](std::uint64_t index, const Queue& queue) {
    if (queue.bytes == 0) return;
    while (slot + 1 < first_queue_.size() && first_queue_[slot + 1] <= index) ++slot;
    const NodeId node = ownership().locals()[slot];
    const auto within = static_cast<std::uint32_t>(index - first_queue_[slot]);
    if (topology_.is_switch(node)) {
      inbound.push_back({link_key(node, within), index});
    } else if (within % 2 == 0) {
      add(node, within / 2, queue);
    } else {
      const Port port = topology_.port(node, within / 2);
      inbound.push_back({link_key(port.peer, port.peer_port), index});
    }
  });
  std::ranges::sort(inbound, {}, &Inbound::key);
  for (const Inbound& link : inbound) {
    add(static_cast<NodeId>(link.key >> 32), static_cast<std::uint32_t>(link.key), queues_.at(link.queue));
  }
  links.end();
}

}  // namespace orrery
