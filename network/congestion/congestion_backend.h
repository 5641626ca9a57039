#pragma once

#include <cstdint>
#include <vector>

#include "network/link_table.h"
#include "network/network_backend.h"
#include "network/routing/router.h"

namespace orrery {

/// Each direction of a link serves what comes to it in arrival order, and has room for all of it.
///
/// Whole messages are stored and forwarded, as in ASTRA-sim. Segments cut through: one may go on as soon as
/// its first packet is in. A message keeps only a window of segments under way, enough to fill the longest
/// route, so flows take turns at a busy link and queues stay short.
///
/// A link's queue lives with the node it leaves, except that one from a switch to an NPU lives with the
/// NPU. That spreads the work of a large switch over the ranks of its NPUs.
class CongestionBackend final : public NetworkBackend {
 public:
  /// `segment_bytes` of 0 sends messages whole.
  CongestionBackend(Engine& engine, const Router& router, Bytes segment_bytes, bool rounds_to_ns,
                    bool allows_for_faster_links = true);

  [[nodiscard]] Duration lookahead(TrafficPattern traffic) const override;
  [[nodiscard]] Duration least_delay() const override;
  [[nodiscard]] Duration unloaded_time(const Message& message) const override;
  void report(TableSink& results) const override;

  Instant reserve_link(NodeId node, std::uint32_t port, Bytes bytes, Duration time) override {
    Queue& queue = queues_[queue_index({node, port, topology_.port(node, port)})];
    queue = {std::max(queue.free_at, sim_get_time()) + time, queue.busy + time, queue.bytes + bytes};
    return queue.free_at;
  }
  [[nodiscard]] bool queues_at_peer(NodeId node, const Port& port) const override {
    return lives_with_peer(node, port);
  }
  [[nodiscard]] Bytes longest_turn() const override { return segment_bytes_; }

 private:
  enum Code : std::uint8_t {
    /// A segment asks for a port of the event's target.
    way_out = first_own_code,
    /// It asks for the link that ends at that port.
    way_in,
    /// Its source may send it.
    released,
    /// It met a dead end, and starts again from its source.
    bounced
  };

  struct Queue {
    Instant free_at;
    Duration busy;
    Bytes bytes = 0;
  };

#pragma pack(push, 4)
  struct Segment {
    /// Of the whole message.
    Bytes bytes;
    NpuId source;
    NpuId destination;
    Callback on_arrival;
    std::uint32_t index;
    std::uint32_t port;
  };
#pragma pack(pop)

  /// A link, as the node that it leaves sees it.
  struct Exit {
    NodeId node;
    std::uint32_t number;
    Port port;
  };

  void transmit(const Message& message, Callback on_arrival) override;
  void handle_own(const Event& event) override;
  void transfer_own(StateArchive& archive, NodeId node) override;
  void prefetch_own(const Event& event, int stage) const override;
  void prefetch_sender(NpuId npu, int stage) const override;
  void set_off(const Segment& segment, Tag tag);
  /// Returns when the link is free again.
  Instant cross_link(const Exit& exit, Segment segment, Tag tag);
  void reach_destination(Instant arrival, Segment segment, Tag tag);

  [[nodiscard]] Exit next_exit(NodeId node, const Segment& segment, Tag tag, Instant time) const;
  [[nodiscard]] double rate_of(const Exit& exit, Instant time) const;
  [[nodiscard]] Duration rounded(double ns) const {
    return rounds_to_ns_ ? Duration::floor_ns(ns) : Duration::nearest_ps(ns);
  }
  [[nodiscard]] bool has_segment(const Segment& segment, std::uint64_t index) const {
    return index * segment_bytes_ < segment.bytes;
  }

  [[nodiscard]] bool lives_with_peer(NodeId node, const Port& port) const {
    return topology_.is_switch(node) && !topology_.is_switch(port.peer);
  }
  /// An NPU's queues alternate between a port's way out and its way in.
  [[nodiscard]] std::uint64_t queue_index(const Exit& exit) const {
    if (lives_with_peer(exit.node, exit.port))
      return first_queue_[slot_of(exit.port.peer)] + 2 * std::uint64_t{exit.port.peer_port} + 1;
    return first_queue_[slot_of(exit.node)] +
           (topology_.is_switch(exit.node) ? exit.number : 2 * std::uint64_t{exit.number});
  }
  [[nodiscard]] bool has_all_queues_of(NodeId node) const;

  const Router& router_;
  const Topology& topology_;
  bool is_segmented_;
  bool rounds_to_ns_;
  /// More than any message if they go whole.
  Bytes segment_bytes_;
  std::uint32_t window_ = 1;
  std::vector<std::uint64_t> first_queue_;
  LinkTable<Queue> queues_;
};

}  // namespace orrery
