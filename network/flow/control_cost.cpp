#include "network/flow/control_cost.h"

#include <algorithm>
#include <cmath>

namespace orrery {

ControlCost::ControlCost(const PacketConfig& config)
    : config_(config), starts_slowly_(config.transport == "tcp") {}

// A window that the path would send in under a round trip takes a whole one, unless it is the last.
double ControlCost::lone_rate(Bytes wire_bytes, double path_rate, double round_trip_ns) const {
  const bool has_short_window = config_.window_factor > 0 && config_.window_factor < 1;
  if (!has_short_window && !starts_slowly_) return path_rate;
  const double frame = config_.mtu + config_.header_bytes;
  const double bandwidth_delay = path_rate * round_trip_ns;
  auto left = static_cast<double>(wire_bytes);
  double rounds = 0;
  if (starts_slowly_) {
    constexpr double first_window_packets = 10;
    for (double window = first_window_packets * frame; window < std::min(left, bandwidth_delay);
         window *= 2) {
      left -= window;
      ++rounds;
    }
  } else if (const double window = std::ceil(config_.window_factor * bandwidth_delay / config_.mtu) * frame;
             window < std::min(left, bandwidth_delay)) {
    rounds = std::ceil(left / window) - 1;
    left -= rounds * window;
  }
  return rounds == 0 ? path_rate
                     : static_cast<double>(wire_bytes) / (rounds * round_trip_ns + left / path_rate);
}

}  // namespace orrery
