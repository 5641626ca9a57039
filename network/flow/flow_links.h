#pragma once

#include <absl/container/flat_hash_map.h>

#include <cstdint>
#include <functional>
#include <optional>
#include <utility>
#include <vector>

#include "engine/ownership.h"
#include "engine/state_archive.h"
#include "network/flow/block_watch.h"
#include "network/flow/flow_link.h"
#include "network/flow/flow_paths.h"
#include "network/link_report.h"
#include "network/link_table.h"
#include "network/routing/route_time.h"
#include "support/huge_pages.h"

namespace orrery {

/// This rank's links, and the flows on each. A link has no state until a flow first reaches it.
///
/// A link belongs to the node that sends on it, unless that is a switch and the other end has a lower number.
/// So an NPU owns both directions of its cables, and a leaf both of its uplinks. That spreads the work of a
/// large switch over the ranks of the nodes below it, and a flow between two leaves visits no spine.
class FlowLinks {
 public:
  /// What one direction of one cable has carried.
  struct Load {
    std::int64_t key;
    Bytes bytes;
    Duration busy;

    void add_to(LinkReport& report) const {
      const auto [node, port] = link_of_key(key);
      report.add(node, port, bytes, busy);
    }
  };

  FlowLinks(const FlowPaths& paths, const Ownership& ownership);

  [[nodiscard]] bool lives_with_peer(NodeId node, const Port& port) const {
    return topology_.is_switch(node) && port.peer < node;
  }
  [[nodiscard]] LinkAddress address_of(const RouteHop& hop) const {
    return lives_with_peer(hop.node, hop.port) ? LinkAddress{hop.port.peer, 2 * hop.port.peer_port + 1}
                                               : LinkAddress{hop.node, 2 * hop.number};
  }

  /// The owner must be local. A link that is new may move the others in memory.
  FlowLink& operator[](LinkAddress address) {
    const std::uint32_t number = numbers_[index_of(address)];
    return number != 0 ? links_[number - 1] : create(address);
  }
  /// In bytes per ns, without faults. The owner may be on another rank.
  [[nodiscard]] double full_rate_of(LinkAddress address) const;
  /// The number of flows on the other direction of the link's cable, which has the same owner.
  [[nodiscard]] std::uint32_t flows_against(const FlowLink& link) const {
    const std::uint32_t number = numbers_.at(index_of({link.address.owner, link.address.side ^ 1}));
    return number != 0 ? links_[number - 1].live_transits : 0;
  }
  /// Prefetch hints for the flow `id`, or for one that is about to enter; see Prefetcher.
  void prefetch(LinkAddress address, std::optional<std::uint64_t> id, Instant time, int stage) const;
  /// An event is on its way to the link, which may be on another rank.
  void expect(LinkAddress address) const;

  /// Returns the slot of a new transit, of which only the head, the id and the tag are set.
  std::uint32_t open(FlowLink& link, const FlowHead& head, Tag tag);
  /// `next` is when the flow's tail reaches its next link or its destination.
  void close(FlowLink& link, std::uint32_t slot, Instant next);
  /// `no_slot` if the flow has left the link.
  [[nodiscard]] std::uint32_t find(const FlowLink& link, std::uint64_t id) const;

  [[nodiscard]] bool holds_job_flows() const { return job_transits_ > 0; }
  void watch_blocks(std::uint32_t size) { blocks_.start(size); }
  [[nodiscard]] const BlockWatch& blocks() const { return blocks_; }
  /// In order of `link_key`. Flows that are still on a link count with what it has served by `end`.
  [[nodiscard]] std::vector<Load> loads(Instant end,
                                        const std::function<Bytes(LinkAddress)>& bytes_on_lanes) const;

  /// Saves or restores the links that belong to `node`.
  void transfer(StateArchive& archive, NodeId node);

 private:
  [[nodiscard]] std::uint64_t index_of(LinkAddress address) const {
    return first_side_[ownership_.slot_of(address.owner)] + address.side;
  }
  FlowLink& create(LinkAddress address);
  void index(FlowLink& link, std::uint32_t slot);

  const FlowPaths& paths_;
  const Topology& topology_;
  const Ownership& ownership_;
  /// Indexed by local node.
  std::vector<std::uint64_t> first_side_;
  /// One more than the link's index in `links_`, or 0.
  LinkTable<std::uint32_t> numbers_;
  std::vector<FlowLink, HugePageAllocator<FlowLink>> links_;
  absl::flat_hash_map<std::pair<std::uint64_t, NodeId>, std::uint32_t> slots_;
  std::uint64_t job_transits_ = 0;
  BlockWatch blocks_;
};

}  // namespace orrery
