#pragma once

#include "network/packet/packet_config.h"
#include "support/units.h"

namespace orrery {

/// What a transport and its congestion controller cost, beyond a fair share of ideal links. Rates are in
/// bytes per ns.
class ControlCost {
 public:
  explicit ControlCost(const PacketConfig& config);

  /// The mean rate of `wire_bytes` on an idle path that could carry `path_rate`.
  [[nodiscard]] double lone_rate(Bytes wire_bytes, double path_rate, double round_trip_ns) const;

 private:
  const PacketConfig& config_;
  bool starts_slowly_;
};

}  // namespace orrery
