#pragma once

#include <vector>

#include "network/packet/packet_config.h"

namespace orrery {

/// Equal flows that start together, and offer one link more than it can carry. Rates are in bytes per ns.
struct Overload {
  double flows = 0;
  /// Of each flow.
  double bytes = 0;
  double round_trip_ns = 0;
  /// The rate at which its controller starts, and that at which the links before let it come.
  double line_rate = 0;
  double offered_rate = 0;
  double capacity = 0;
  /// The ports by which the flows enter the switch.
  double ports = 1;
  /// As much traffic goes the other way, so ACKs wait in a queue like that of the data.
  bool is_mutual = false;
  /// How much later that traffic starts.
  double skew_ns = 0;
};

/// How much later than on an ideal link the flows end, from the first to the last. There may be fewer results
/// than flows, and then each stands for several.
///
/// This runs a fluid model of the link's queue, with the packet backend's own controller at each sender. The
/// windows fill the queue, and every sender goes on cutting its rate until that has drained. The link then
/// idles while they recover, and those that were cut most finish alone. The result depends on nothing but the
/// arguments, and its cost does not grow with them.
std::vector<float> lateness_ns_under(const Overload& overload, const PacketConfig& config);

}  // namespace orrery
