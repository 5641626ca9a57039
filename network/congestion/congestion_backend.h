#pragma once

#include <cstdint>
#include <vector>

#include "network/link_table.h"
#include "network/network_backend.h"
#include "network/topology/topology.h"

namespace orrery {

/// Each direction of a link serves whole messages in arrival order, and nodes store and forward.
///
/// A link's queue lives with the node it leaves, except that one from a switch to an NPU lives with the
/// NPU. That spreads the work of a large switch over the ranks of its NPUs.
class CongestionBackend final : public NetworkBackend {
 public:
  CongestionBackend(Engine& engine, const Topology& topology);

  [[nodiscard]] Duration lookahead(TrafficPattern traffic) const override;
  void report(TableSink& results) const override;

 private:
  struct Queue {
    Instant free_at;
    Duration busy;
    Bytes bytes = 0;
  };

#pragma pack(push, 4)
  /// A message that has reached a node and asks for one of its ports.
  struct Hop {
    Bytes bytes;
    NpuId source;
    NpuId destination;
    Callback on_arrival;
    NodeId node;
    std::uint32_t port;
  };
#pragma pack(pop)

  void transmit(const Message& message, Callback on_arrival) override;
  void handle_own(const Event& event) override;
  void cross_link(Hop hop, Tag tag);

  [[nodiscard]] bool lives_with_peer(NodeId node, const Port& port) const {
    return topology_.is_switch(node) && !topology_.is_switch(port.peer);
  }
  /// An NPU's queues alternate between a port's way out and its way in.
  [[nodiscard]] std::uint64_t queue_index(NodeId node, std::uint32_t number, const Port& port) const {
    if (lives_with_peer(node, port))
      return first_queue_[slot_of(port.peer)] + 2 * std::uint64_t{port.peer_port} + 1;
    return first_queue_[slot_of(node)] + (topology_.is_switch(node) ? number : 2 * std::uint64_t{number});
  }
  [[nodiscard]] bool has_all_queues_of(NodeId node) const;

  const Topology& topology_;
  std::vector<std::uint64_t> first_queue_;
  LinkTable<Queue> queues_;
};

}  // namespace orrery
