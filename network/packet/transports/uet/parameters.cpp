#include "network/packet/transports/uet/parameters.h"

#include <algorithm>
#include <cmath>

#include "network/packet/transports/uet/path_outline.h"

namespace orrery::uet {

Parameters::Parameters(const Config& own, const PacketConfig& packets, double rate, Duration own_round_trip,
                       bool leaves_site)
    : config(own),
      full_packet(packets.full_frame_bytes()),
      line_rate(rate),
      round_trip(own_round_trip),
      timeout(leaves_site ? packets.timeout : own.timeout_in_a_site),
      window_factor(packets.window_factor) {
  // The increases are given for 100 Gb/s and 12 us.
  constexpr double usual_round_trip_ns = 12'000;
  constexpr double usual_product = 150'000;
  constexpr double largest_window = 0x1p40;
  const double product = std::floor(rate * round_trip.ns());
  first_window =
      std::max(static_cast<std::int64_t>(std::min(window_factor * product, largest_window)), full_packet);
  const double stretch = round_trip.ns() / config.round_trip.ns();
  target_delay = Duration::nearest_ps(config.target_delay.ns() * stretch);
  quick_adapt_delay = Duration::nearest_ps(config.quick_adapt_delay.ns() * stretch);
  const double scale = product / usual_product;
  alpha = config.proportional_increase * packets.mtu * scale / usual_round_trip_ns;
  phi = config.fair_increase * packets.mtu * scale;
  eta = config.round_trip_increase * packets.mtu * scale;
  kappa = config.fast_increase * scale;
}

const Parameters& ParameterTable::between(NpuId source, NpuId destination) {
  const PathOutline path = outline_path(topology_, packets_, source, destination);
  const Duration round_trip = std::max(
      config_.round_trip, path.leaves_site ? Duration::nearest_ps(path.round_trip_ns(packets_)) : Duration());
  const double rate = path.links > 0 ? path.line_rate : 1;
  return known_
      .try_emplace({rate, round_trip, path.leaves_site}, config_, packets_, rate, round_trip,
                   path.leaves_site)
      .first->second;
}

}  // namespace orrery::uet
