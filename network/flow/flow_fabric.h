#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "engine/engine.h"
#include "engine/queue/prefetcher.h"
#include "network/flow/control_cost.h"
#include "network/flow/flow_config.h"
#include "network/flow/flow_events.h"
#include "network/flow/flow_links.h"
#include "network/flow/flow_paths.h"

namespace orrery {

/// Carries flows over links that share their capacity max-min fairly, with no solver that sees more than one
/// link.
///
/// A flow's *head* walks its route and enters each link with all of its bytes. Every link then serves them on
/// its own (see FairServer), and the flow's *tail* follows, waiting at each link until that is done. So no
/// link exceeds its rate, and no flow arrives before its slowest link has carried it, however late any news
/// may be.
///
/// A flow that is slow on one link must leave the others' capacity to other flows. For that, each link tells
/// the next and the previous one the least rate on its own side of the route, and holds the flow to what it
/// hears from them. These *notices* settle on the max-min allocation. They take the latency of the links in
/// between, and a link sends them no sooner than a round trip after its fair share has changed, as congestion
/// control would. Every event between two nodes thus takes at least the latency of a path between them, which
/// is the lookahead.
///
/// A change on a link with n flows could cost n notices for each other link of their routes. So the link lets
/// it pass while it moves a flow's finish by less than a tolerance, and otherwise waits for that fraction of
/// a flow's time, to tell of many changes at once. The tolerance grows with n, up to `FlowConfig::tolerance`.
/// The cost of a flow is then bounded whatever its size, and the error is only in the capacity that it leaves
/// to others.
class FlowFabric final : public EventHandler, public Prefetcher {
 public:
  /// Told in an event of the node that has the transit.
  class Listener {
   public:
    virtual ~Listener() = default;

    /// The tail has left its last link, and reaches the destination after `delay`.
    virtual void on_through(const Transit& transit, Duration delay) = 0;
    /// Instead of that, if this is an event of the destination. It comes last in the event, so it may start
    /// flows.
    virtual void on_arrived(const Transit& transit) = 0;
    /// A fault has changed the path before the source sent these last `bytes`.
    virtual void on_cut(const Transit& transit, Bytes bytes) = 0;
    virtual void on_lost(const Transit& transit, Bytes bytes) = 0;
  };

  FlowFabric(Engine& engine, const FlowPaths& paths, const FlowConfig& config, const ControlCost& control,
             Listener& listener);

  /// In an event of the source.
  void start(const FlowHead& head, const FlowTail& tail, Tag tag, const FlowRoute& route);
  /// As `NetworkBackend::reserve_link`. All reservations on a link together get the share of one flow.
  Instant reserve(NodeId node, std::uint32_t port, Bytes bytes, Duration time);

  [[nodiscard]] const FlowLinks& links() const { return links_; }
  /// A delay in which news can go from any node to any other, whatever the partition.
  [[nodiscard]] Duration longest_latency() const { return longest_latency_; }

  void handle(const Event& event) override;
  void prefetch(std::span<const Event* const> events, int stage) const override;
  void transfer_payload(StateArchive& archive, Event& event) override;
  void transfer(StateArchive& archive, NodeId node) { links_.transfer(archive, node); }

 private:
  enum Code : std::uint8_t { head_arrives, tail_arrives, notice_from_before, notice_from_after, link_wakes };

  // Heads and tails.
  void on_head(const Event& event);
  void on_wake(LinkAddress address);
  void on_tail(FlowLink& link, const FlowTail& tail);
  std::uint32_t admit(FlowLink& link, const FlowHead& head, Tag tag, LinkAddress before);
  /// Sends the head on to the flow's next link.
  void announce(FlowLink& link, Transit& transit, FlowHead head);
  void announce_burst(FlowLink& link);
  void begin_serving(FlowLink& link, std::uint32_t slot);
  /// Call this when the server no longer has the flow.
  void end_serving(FlowLink& link, Transit& transit, Instant time);
  /// Returns the bytes that were left.
  Bytes stop_serving(FlowLink& link, std::uint32_t slot);
  void on_served(FlowLink& link, std::uint32_t slot);
  void pass_on(FlowLink& link, std::uint32_t slot);

  // Rates.
  void on_notice(FlowLink& link, const RateNotice& notice, bool is_from_before);
  /// Sends the notices that one flow needs. `part_left` is the fraction of the flow that a change would still
  /// affect.
  void advise(FlowLink& link, std::uint32_t slot, double part_left);
  void review(FlowLink& link);
  /// Call this after any change to the link's server. `cause` is the flow that the change is about.
  void settle(FlowLink& link, const FlowHead& cause);
  /// Call this after `settle` if the link's flows may come faster than before.
  void judge_overload(FlowLink& link);
  void add_demand(FlowLink& link, const Transit& transit);
  void unsettle(FlowLink& link, const FlowHead& cause);
  [[nodiscard]] double tolerance_of(const FlowLink& link) const;
  [[nodiscard]] Instant next_review(const FlowLink& link) const;

  // Time. A link is brought up to date only when an event reaches it, and wakes itself only if someone would
  // notice.
  FlowLink& caught_up(LinkAddress address);
  void serve_due(FlowLink& link);
  void apply_changes(FlowLink& link);
  void cut_rerouted_flows(FlowLink& link);
  void schedule_wake(FlowLink& link);

  Engine& engine_;
  const FlowPaths& paths_;
  const FlowConfig& config_;
  const ControlCost& control_;
  Listener& listener_;
  std::uint8_t handler_;
  Duration longest_latency_;
  FlowLinks links_;
  /// While `handle` runs: the flows that have arrived at its target.
  bool is_handling_ = false;
  std::vector<Transit> arrived_;
};

}  // namespace orrery
