#pragma once

#include <cstdint>

#include "network/flow/flow_config.h"
#include "network/flow/flow_events.h"
#include "network/flow/flow_link.h"

namespace orrery {

/// Lets a flow that is slow on one link leave the others' capacity to other flows.
///
/// Each link tells the next and the previous one the least rate on its own side of the route, and holds the
/// flow to what it hears from them. These *notices* settle on the max-min allocation. They take the latency
/// of the links in between, and a link sends them no sooner than a round trip after its fair share has
/// changed, as congestion control would.
///
/// A change on a link with n flows could cost n notices for each other link of their routes. So the link lets
/// it pass while it moves a flow's finish by less than a tolerance, and otherwise waits for that fraction of
/// a flow's time, to tell of many changes at once. The tolerance grows with n, up to `FlowConfig::tolerance`.
/// The cost of a flow is then bounded whatever its size, and the error is only in the capacity that it leaves
/// to others.
///
/// The flows of a burst get no notices. Every link holds them to the share that their first link gave them.
class RateAdvisor {
 public:
  RateAdvisor(FlowPost post, const FlowConfig& config) : post_(post), tolerance_(config.tolerance) {}

  /// Call this after any change to the link's server. `cause` is the flow that the change is about.
  void settle(FlowLink& link, const FlowHead& cause) const;
  /// After that, for a flow that its neighbours have heard nothing about.
  void welcome(FlowLink& link, std::uint32_t slot) const;
  /// Sends the notices that one flow needs. `part_left` is the fraction of the flow that a change would still
  /// affect.
  void advise(FlowLink& link, std::uint32_t slot, double part_left = 1) const;
  /// After a notice from the side `heard` of a flow: passes it on. Any answer waits for a review, since two
  /// links of one node could otherwise answer each other for ever in no time.
  void relay(FlowLink& link, std::uint32_t slot, const Neighbour& heard) const;
  /// Advises all flows if that is due. Returns when it next will be.
  Instant review_if_due(FlowLink& link) const;

 private:
  /// Calls `tell(neighbour, rate)` for each side of a flow that must hear of a rate.
  template <class Tell>
  void find_news(FlowLink& link, std::uint32_t slot, double part_left, Tell tell) const;
  void send(const Transit& transit, Neighbour& neighbour, float rate) const;
  void review(FlowLink& link) const;
  void unsettle(FlowLink& link, const FlowHead& cause) const;
  [[nodiscard]] double tolerance_of(const FlowLink& link) const;

  FlowPost post_;
  double tolerance_;
};

}  // namespace orrery
