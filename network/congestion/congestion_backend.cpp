#include "network/congestion/congestion_backend.h"

#include <absl/container/flat_hash_map.h>

#include <algorithm>

#include "network/link_report.h"

namespace orrery {

CongestionBackend::CongestionBackend(Engine& engine, const Topology& topology)
    : NetworkBackend(engine, topology.npu_count()), topology_(topology), queues_(0) {
  std::uint64_t queues = 0;
  for (const NodeId node : ownership().locals()) {
    first_queue_.push_back(queues);
    queues += std::uint64_t{topology.degree(node)} * (topology.is_switch(node) ? 1 : 2);
  }
  queues_ = LinkTable<Queue>(queues);
}

void CongestionBackend::transmit(const Message& message, Callback on_arrival) {
  const std::uint32_t port = topology_.next_ports(message.source, message.destination)[0];
  cross_link({message.bytes, message.source, message.destination, on_arrival, message.source, port},
             message.tag);
}

void CongestionBackend::handle_own(const Event& event) { cross_link(event.payload<Hop>(), event.tag); }

void CongestionBackend::cross_link(Hop hop, Tag tag) {
  const Port port = topology_.port(hop.node, hop.port);
  Queue& queue = queues_[queue_index(hop.node, hop.port, port)];
  const double serialisation = static_cast<double>(hop.bytes) / port.link->bytes_per_ns;
  const Duration occupied = Duration::floor_ns(serialisation);
  const Instant start = std::max(sim_get_time(), queue.free_at);
  queue = {start + occupied, queue.busy + occupied, queue.bytes + hop.bytes};

  const Duration delay = start + Duration::floor_ns(port.link->latency_ns + serialisation) - sim_get_time();
  if (port.peer == hop.destination) {
    deliver_after(delay, {hop.source, hop.destination, tag, hop.bytes}, hop.on_arrival);
    return;
  }
  hop.node = port.peer;
  hop.port = topology_.next_ports(hop.node, hop.destination)[0];
  const Port next = topology_.port(hop.node, hop.port);
  post_own(lives_with_peer(hop.node, next) ? next.peer : hop.node, delay, first_own_code, tag, hop);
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
  Duration least = Duration::forever();
  if (ownership().locals().size() == topology_.node_count()) return least;
  absl::flat_hash_map<NodeId, bool> is_whole;
  for (const NodeId node : ownership().locals()) {
    for (std::uint32_t i = 0; i < topology_.degree(node); ++i) {
      const Port port = topology_.port(node, i);
      const Duration latency = Duration::floor_ns(port.link->latency_ns);
      if (latency >= least) continue;
      const auto [whole, is_new] = is_whole.try_emplace(port.peer);
      if (is_new) whole->second = has_all_queues_of(port.peer);
      // The last link of a route also tells the sender, wherever that is, of the arrival.
      const bool tells_sender = traffic.sends_awaited && !topology_.is_switch(node);
      if (tells_sender || !whole->second) least = latency;
    }
  }
  return least;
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
