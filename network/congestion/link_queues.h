#pragma once

#include <cstdint>
#include <vector>

#include "engine/ownership.h"
#include "engine/state_archive.h"
#include "network/link_table.h"
#include "network/routing/route_time.h"
#include "support/table_sink.h"

namespace orrery {

/// A link's FIFO queue. Service times are known on arrival, so only the time at which the queue
/// drains is kept, with the link's totals.
struct LinkQueue {
  Instant free_at;
  Duration busy;
  Bytes bytes = 0;

  void transfer(StateArchive& archive) {
    archive.field("free_at", free_at).field("busy", busy).field("bytes", bytes);
  }
};

/// This rank's link queues.
///
/// A link's queue belongs to the node that sends on it, except that the queue of a link from a switch to an
/// NPU belongs to the NPU. That spreads the work of a large switch over the ranks of its NPUs.
class LinkQueues {
 public:
  LinkQueues(const Topology& topology, const Ownership& ownership);

  [[nodiscard]] bool lives_with_peer(NodeId node, const Port& port) const {
    return topology_.is_switch(node) && !topology_.is_switch(port.peer);
  }
  /// The queue must belong to a node of this rank.
  LinkQueue& operator[](const RouteHop& link) {
    return queues_[lives_with_peer(link.node, link.port) ? index_of(link.port.peer, link.port.peer_port, true)
                                                         : index_of(link.node, link.number, false)];
  }
  /// Whether this rank has the queues of all links that leave `node`.
  [[nodiscard]] bool has_all_of(NodeId node) const;

  void prefetch_index(NodeId node) const { prefetch_bytes(&first_queue_[ownership_.slot_of(node)], 1); }
  void prefetch(NodeId owner, std::uint32_t port, bool is_incoming) const {
    queues_.prefetch(index_of(owner, port, is_incoming));
  }

  /// Saves or restores the queues that belong to `node`.
  void transfer(StateArchive& archive, NodeId node);
  void report(TableSink& results) const;

 private:
  /// An NPU has two queues for each port, the outgoing and then the incoming. A switch has one.
  [[nodiscard]] std::uint64_t index_of(NodeId owner, std::uint64_t port, bool is_incoming) const {
    return first_queue_[ownership_.slot_of(owner)] +
           (topology_.is_switch(owner) ? port : 2 * port + (is_incoming ? 1 : 0));
  }
  [[nodiscard]] std::uint64_t count_of(NodeId node) const {
    return std::uint64_t{topology_.degree(node)} * (topology_.is_switch(node) ? 1 : 2);
  }

  const Topology& topology_;
  const Ownership& ownership_;
  /// Indexed by local node.
  std::vector<std::uint64_t> first_queue_;
  LinkTable<LinkQueue> queues_;
};

}  // namespace orrery
