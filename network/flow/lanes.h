#pragma once

#include <algorithm>
#include <cstdint>
#include <utility>

#include "network/flow/flow_events.h"
#include "network/flow/flow_link.h"

namespace orrery {

/// A *lane* is a route of two links between two NPUs, whose second link is no slower than the first and
/// carries nothing else, as in a ring within a server. That link can hold no flow back. So flows on a lane
/// send no head, and cost the second link nothing but the count of their bytes.
///
/// The second link opens the lane, and closes it as soon as a flow comes from elsewhere. The first link then
/// sends the heads of the flows that it still has. For the round trip that this takes, the second link
/// carries more than it knows of. It makes up for that afterwards.
class Lanes {
 public:
  /// Faults and reservations can narrow the second link, so they rule lanes out.
  void forbid() { are_allowed_ = false; }

  /// A flow has come to `link`, the last of its route.
  void on_head(FlowLink& link, const Transit& transit, const FlowPost& post) const {
    constexpr std::uint16_t flows_to_open = 8;
    if (!are_allowed_) return;
    LaneEnd& lane = link.lane;
    if (lane.other != transit.before.link) {
      close(link, post);
      lane.other = transit.before.link;
    }
    // Flows on the lane would overtake any backlog, and there can be none if the streak began on an empty
    // link.
    const bool fits = lane.other.owner == transit.head.source && transit.head.is_past_narrower != 0 &&
                      (lane.streak > 0 || link.live_transits == 1);
    if (lane.is_open || !fits || ++lane.streak < flows_to_open) return;
    lane.is_open = true;
    link.lane_delay = transit.before.delay;
    post.send(lane.other.owner, link.lane_delay, FlowEvent::lane_opens, 0,
              LaneNotice{lane.other.side, link.address.side});
  }

  /// At the second link, if it has a lane.
  static void close(FlowLink& link, const FlowPost& post) {
    link.lane.streak = 0;
    if (!std::exchange(link.lane.is_open, false)) return;
    post.send(link.lane.other.owner, link.lane_delay, FlowEvent::lane_closes, 0,
              LaneNotice{link.lane.other.side, link.address.side});
    link.served_beside_lane = link.server.bytes_served();
  }

  /// Of the `bytes` of a flow that passed the second link unseen, those that it must still serve, since it
  /// gave their time to other flows.
  static double owed(FlowLink& link, Bytes bytes) {
    const double overlap =
        std::clamp(link.server.bytes_served() - link.served_beside_lane, 0.0, static_cast<double>(bytes));
    link.served_beside_lane += overlap;
    link.lane.streak = 0;
    return overlap;
  }

 private:
  bool are_allowed_ = true;
};

}  // namespace orrery
