#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "engine/engine.h"
#include "engine/queue/prefetcher.h"
#include "network/flow/control_cost.h"
#include "network/flow/flow_config.h"
#include "network/flow/flow_events.h"
#include "network/flow/flow_links.h"
#include "network/flow/flow_paths.h"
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
class FlowFabric final : public EventHandler, public Prefetcher {
 public:
  /// A flow whose last byte is at its destination.
  struct Landing {
    NpuId source;
    NpuId destination;
    Tag tag;
    FlowTail tail;
  };

  /// Told in an event of the node that has the transit.
  class Listener {
   public:
    virtual ~Listener() = default;

    /// The tail has left its last link, and reaches the destination after `delay`.
    virtual void on_through(const Landing& landing, Duration delay) = 0;
    /// Instead of that, if this is an event of the destination. It comes last in the event, so it may start
    /// flows.
    virtual void on_arrived(const Landing& landing) = 0;
    /// A prefetch hint that it soon will be; see Prefetcher.
    virtual void expect(const Landing& landing, int stage) const = 0;
    /// A fault has changed the path before the source sent these last `bytes`.
    virtual void on_cut(const Transit& transit, Bytes bytes) = 0;
    virtual void on_lost(const Transit& transit, Bytes bytes) = 0;
  };

  FlowFabric(Engine& engine, const FlowPaths& paths, const FlowConfig& config, const ControlCost& control,
             Listener& listener);

  /// In an event of the source.
  void start(const FlowHead& head, const FlowTail& tail, Tag tag, const FlowRoute& route);
  /// As in NetworkBackend. All reservations on a link together get the share of one flow.
  void expect_reservations() { lanes_.forbid(); }
  Instant reserve(NodeId node, std::uint32_t port, Bytes bytes, Duration time);

  [[nodiscard]] const FlowLinks& links() const { return links_; }
  /// A delay in which news can go from any node to any other, whatever the partition.
  [[nodiscard]] Duration longest_latency() const { return longest_latency_; }

  void handle(const Event& event) override;
  void prefetch(std::span<const Event* const> events, int stage) const override;
  void transfer_payload(StateArchive& archive, Event& event) override;
  void transfer(StateArchive& archive, NodeId node) { links_.transfer(archive, node); }

 private:
  // Heads.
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
  void on_lane_event(const Event& event);
  void on_lane_delivery(const Event& event);
  void close_lane(FlowLink& link);
  void give_head_start(FlowLink& link, std::uint32_t slot, Bytes bytes);

  // Time. A link is brought up to date only when an event reaches it, and wakes itself only if someone would
  // notice.
  void on_wake(LinkAddress address);
  FlowLink& caught_up(LinkAddress address);
  void serve_due(FlowLink& link);
  void apply_changes(FlowLink& link);
  void cut_rerouted_flows(FlowLink& link);
  void schedule_wake(FlowLink& link);

  FlowPost post_;
  const FlowPaths& paths_;
  const ControlCost& control_;
  Listener& listener_;
  Duration longest_latency_;
  FlowLinks links_;
  RateAdvisor advisor_;
  OverloadWatch overloads_;
  Lanes lanes_;
  /// While `handle` runs: the flows that have arrived at its target.
  bool is_handling_ = false;
  std::vector<Landing> arrived_;
};

}  // namespace orrery
