#include "network/congestion/link_queues.h"

#include <algorithm>
#include <utility>

#include "network/link_report.h"

namespace orrery {

LinkQueues::LinkQueues(const Topology& topology, const Ownership& ownership)
    : topology_(topology), ownership_(ownership), queues_(0) {
  std::uint64_t queues = 0;
  for (const NodeId node : ownership.locals()) {
    first_queue_.push_back(queues);
    queues += count_of(node);
  }
  queues_ = LinkTable<LinkQueue>(queues);
}

bool LinkQueues::has_all_of(NodeId node) const {
  if (!ownership_.is_local(node)) return false;
  for (std::uint32_t i = 0; topology_.is_switch(node) && i < topology_.degree(node); ++i) {
    const Port port = topology_.port(node, i);
    if (lives_with_peer(node, port) && !ownership_.is_local(port.peer)) return false;
  }
  return true;
}

void LinkQueues::transfer(StateArchive& archive, NodeId node) {
  const std::uint64_t first = index_of(node, 0, false);
  const std::uint64_t count = count_of(node);
  std::vector<std::pair<std::uint64_t, LinkQueue>> used;
  for (std::uint64_t i = 0; i < count && !archive.is_restoring(); ++i) {
    if (const LinkQueue queue = queues_.at(first + i); queue.bytes > 0 || queue.free_at > Instant())
      used.emplace_back(i, queue);
  }
  archive.field("queues", used);
  for (const auto& [i, queue] : used) queues_[first + i] = queue;
}

void LinkQueues::report(TableSink& results) const {
  struct Inbound {
    std::int64_t key;
    std::uint64_t queue;
  };
  std::vector<Inbound> inbound;
  LinkReport links(results, topology_, LinkReport::BusyTime::measured);
  const auto add = [&](NodeId node, std::uint32_t port, const LinkQueue& queue) {
    links.add(node, port, queue.bytes, queue.busy);
  };

  // LinkReport needs ascending order. The links from NPUs are in order already. The queues of links
  // from switches are split between switches and NPUs, so they are collected and sorted.
  std::size_t slot = 0;
  queues_.for_each([&](std::uint64_t index, const LinkQueue& queue) {
    if (queue.bytes == 0) return;
    while (slot + 1 < first_queue_.size() && first_queue_[slot + 1] <= index) ++slot;
    const NodeId node = ownership_.locals()[slot];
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
    const auto [node, port] = link_of_key(link.key);
    add(node, port, queues_.at(link.queue));
  }
  links.end();
}

}  // namespace orrery
