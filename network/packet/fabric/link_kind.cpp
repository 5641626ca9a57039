#include "network/packet/fabric/link_kind.h"

#include <algorithm>
#include <cmath>

namespace orrery {
namespace {

double at_rate(const std::map<double, double>& by_rate, double rate, bool scales) {
  const auto nearest = std::ranges::min_element(
      by_rate, {}, [&](const auto& entry) { return std::abs(std::log(entry.first / rate)); });
  return scales ? nearest->second * (rate / nearest->first) : nearest->second;
}

}  // namespace

LinkKind::LinkKind(const LinkSpec& link, double host_rate, const PacketConfig& config)
    : bytes_per_ns(link.bytes_per_ns),
      latency(Duration::nearest_ps(link.latency_ns)),
      error_rate(link.error_rate > 0 ? link.error_rate : config.error_rate),
      full_frame_time(frame_time(config.full_frame_bytes(), link.bytes_per_ns, config.follows_ns3)),
      ack_time(frame_time(config.ack_bytes, link.bytes_per_ns, config.follows_ns3)),
      uses_pfc(config.switches.uses_pfc),
      queue_limit(static_cast<double>(config.switches.queue)),
      control_queue_limit(static_cast<double>(config.switches.control_queue)),
      least_marked_queue(
          at_rate(config.switches.least_marked_queue, bytes_per_ns, config.switches.scales_thresholds)),
      always_marked_queue(
          at_rate(config.switches.always_marked_queue, bytes_per_ns, config.switches.scales_thresholds)),
      highest_marking_chance(at_rate(config.switches.highest_marking_chance, bytes_per_ns, false)) {
  // PFC headroom must also cover the frames that are being serialised when the pause is sent and
  // received. On a short link they outweigh the bandwidth-delay product. ns-3's headroom leaves
  // them out.
  const double frames = config.follows_ns3 ? 0 : 4.0 * config.full_frame_bytes();
  const double bytes =
      std::floor(link.bytes_per_ns * link.latency_ns) * config.switches.headroom_factor + frames;
  headroom = config.switches.uses_pfc && config.switches.headroom_factor > 0
                 ? static_cast<std::int64_t>(std::min(bytes, 0x1p40))
                 : 0;
  while (buffer_shift > 0 && std::ldexp(bytes_per_ns, buffer_shift - 3) > host_rate) --buffer_shift;
}

void LinkKind::fit_to_adapter(bool faces_npu) {
  uses_pfc = faces_npu;
  headroom = std::int64_t{1} << 60;
  buffer_shift = 0;
  queue_limit = 0;
  least_marked_queue = always_marked_queue = INFINITY;
}

void LinkKind::fit_to_host_link(const PacketConfig& config) {
  if (config.switches.sized_for_rate > 0) scale_queues(bytes_per_ns / config.switches.sized_for_rate);
}

void LinkKind::scale_queues(double factor) {
  for (double* bytes : {&queue_limit, &control_queue_limit, &least_marked_queue, &always_marked_queue})
    *bytes *= factor;
}

void LinkKind::fit_to_gateway(const LongHaul& haul, const PacketConfig& config) {
  // A gateway has few ports, and a single long link must be able to use much of its pool.
  buffer_shift = 0;
  if (queue_limit > 0 || config.switches.sized_for_rate > 0) {
    // Each port gets a link's bandwidth-delay product, or that part of the buffer which the user has chosen.
    const double own = bytes_per_ns * haul.round_trip_ns;
    const double usual = queue_limit > 0 ? queue_limit : always_marked_queue;
    return scale_queues(haul.buffer > 0
                            ? static_cast<double>(haul.buffer) * own / haul.bytes_in_flight / usual
                            : std::max(own / usual, 1.0));
  }
  if (!config.switches.scales_thresholds) return;
  // DCTCP's rule for a threshold that keeps a link full is a seventh of its bandwidth-delay product
  // (Alizadeh et al., SIGCOMM 2010).
  const double scale = std::max(1.0, bytes_per_ns * haul.round_trip_ns / 7 / least_marked_queue);
  least_marked_queue *= scale;
  always_marked_queue *= scale;
}

Bytes gateway_pool(const LongHaul& haul) {
  constexpr auto most = static_cast<double>(SwitchConfig::unlimited);
  if (haul.buffer > 0) return std::min(haul.buffer, SwitchConfig::unlimited);
  return std::max(static_cast<Bytes>(std::min(haul.bytes_in_flight, most)), SwitchConfig::usual_pool);
}

}  // namespace orrery
