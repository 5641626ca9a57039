#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "engine/engine.h"
#include "network/flow/control_cost.h"
#include "network/flow/flow_config.h"
#include "network/flow/flow_events.h"
#include "network/flow/flow_links.h"
#include "network/flow/flow_listener.h"
#include "network/flow/flow_paths.h"
#include "network/flow/flow_prefetcher.h"
#include "network/flow/lanes.h"
#include "network/flow/overload_watch.h"
#include "network/flow/rate_advisor.h"

namespace orrery {

/// Carries flows over links that share their capacity max-min fairly, with no solver that sees more than one
/// link.
///
/// A flow's *head* walks its route and enters each link with all of its bytes. Every link then serves them on
/// its own (see FairServer), and the flow's *tail* follows, waiting at each link until that is done. So no
/// link exceeds its rate, and no flow arrives before its slowest link has carried it, however late the
/// RateAdvisor's news may be. Every event between two nodes takes at least the latency of a path between
/// them, which is the lookahead.
class FlowFabric final : public EventHandler {
 public:
  FlowFabric(Engine& engine, const FlowPaths& paths, const FlowConfig& config, const ControlCost& control,
             FlowListener& listener);

  /// In an event of the source.
  void start(const FlowHead& head, const FlowTail& tail, Tag tag, const FlowRoute& route);
  /// As in NetworkBackend.
  void expect_reservations() { lanes_.forbid(); }
  void watch_blocks(std::uint32_t size) { links_.watch_blocks(size); }
  Instant reserve(NodeId node, std::uint32_t port, Bytes bytes, Duration time);

  [[nodiscard]] const FlowLinks& links() const { return links_; }
  [[nodiscard]] const Lanes& lanes() const { return lanes_; }
  [[nodiscard]] std::vector<FlowLinks::Load> loads(Instant end) const {
    return links_.loads(end, [&](LinkAddress link) { return lanes_.bytes_over(link, end); });
  }
  /// A delay in which news can go from any node to any other, whatever the partition.
  [[nodiscard]] Duration longest_latency() const { return longest_latency_; }

  void handle(const Event& event) override;
  void transfer_payload(StateArchive& archive, Event& event) override {
    transfer_flow_payload(archive, event);
  }
  [[nodiscard]] const Prefetcher& prefetcher() const { return prefetcher_; }
  void prefetch_sender(NpuId npu, int stage) const { lanes_.prefetch(npu, stage); }
  void transfer(StateArchive& archive, NodeId node);

 private:
  // Heads.
  /// Returns the flow's slot.
  std::uint32_t start_on(FlowLink& link, const FlowHead& head, const FlowTail& tail, Tag tag,
                         const FlowRoute& route);
  void on_head(const Event& event);
  std::uint32_t admit(FlowLink& link, const FlowHead& head, Tag tag, LinkAddress before);
  /// Makes `hop` the flow's next link, and readies `head` for it.
  void aim(FlowLink& link, Transit& transit, FlowHead& head, const std::optional<RouteHop>& hop);
  void send_head(const FlowLink& link, const Transit& transit, FlowHead head);
  void announce_burst(FlowLink& link);
  void begin_serving(FlowLink& link, std::uint32_t slot);

  // Tails.
  void on_tail(FlowLink& link, std::uint32_t slot, const FlowTail& tail);
  /// Call this when the server has had the flow until `time`.
  void end_serving(FlowLink& link, Transit& transit, Instant time);
  /// Returns the bytes that were left.
  Bytes stop_serving(FlowLink& link, std::uint32_t slot);
  void on_served(FlowLink& link, std::uint32_t slot);
  void pass_on(FlowLink& link, std::uint32_t slot);

  void on_notice(FlowLink& link, const RateNotice& notice, bool is_from_before);

  // Between lanes and links.
  void on_lane_notice(const Event& event);
  void recall_lane(FlowLink& link);
  void on_late_delivery(const Event& event);
  void give_head_start(FlowLink& link, std::uint32_t slot, Bytes bytes);

  // Time. A link is brought up to date only when an event reaches it, and wakes itself only if someone would
  // notice.
  void on_wake(LinkAddress address);
  FlowLink& caught_up(LinkAddress address);
  void catch_up(FlowLink& link);
  void serve_due(FlowLink& link);
  void apply_changes(FlowLink& link);
  void cut_rerouted_flows(FlowLink& link);
  void schedule_wake(FlowLink& link);

  FlowPost post_;
  const FlowPaths& paths_;
  const ControlCost& control_;
  FlowListener& listener_;
  Duration longest_latency_;
  FlowLinks links_;
  RateAdvisor advisor_;
  OverloadWatch overloads_;
  Lanes lanes_;
  FlowPrefetcher prefetcher_;
  /// While `handle` runs: the flows that have arrived at its target.
  bool is_handling_ = false;
  std::vector<Landing> arrived_;
};

}  // namespace orrery
