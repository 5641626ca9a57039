#include "network/analytical/analytical_backend.h"

#include <algorithm>

namespace orrery {
namespace {

std::uint32_t hops(const DimensionTopology::Axis& axis, std::uint32_t steps_up) {
  if (axis.shape == Shape::ring) return std::min(steps_up, axis.size - steps_up);
  return axis.shape == Shape::switched ? 2 : 1;
}

}  // namespace

void AnalyticalBackend::transmit(const Message& message, Callback on_arrival) {
  const DimensionTopology::Difference way = topology_.first_difference(message.source, message.destination);
  const DimensionTopology::Axis& axis = *way.axis;
  const double latency = hops(axis, axis.upward(way.from, way.to)) * axis.link.latency_ns;
  const double serialisation =
      static_cast<double>(static_cast<std::int64_t>(message.bytes)) / axis.link.bytes_per_ns;
  deliver_after(Duration::floor_ns(latency + serialisation), message, on_arrival);
  load_.add(message.source, way, message.bytes);
  if (!way.is_only) left_dimensions_uncharged_ = true;
}

Duration AnalyticalBackend::lookahead(TrafficPattern traffic) const {
  const std::span<const NpuId> npus = ownership().locals_below(topology_.npu_count());
  Duration least = Duration::forever();
  if (npus.empty() || npus.size() == topology_.npu_count()) return least;
  for (const DimensionTopology::Axis& axis : topology_.axes()) {
    if (axis.size == 1) continue;
    // A message between any pair may cross the cut and still be charged to a dimension that does not.
    const auto leaves_rank = [&](NpuId npu) { return !ownership().is_local(axis.moved(npu, 1)); };
    if (traffic.any_pairs || std::ranges::any_of(npus, leaves_rank)) {
      least = std::min(least, Duration::floor_ns(hops(axis, 1) * axis.link.latency_ns));
    }
  }
  return least;
}

void AnalyticalBackend::warn(Warnings& warnings) const {
  if (!left_dimensions_uncharged_) return;
  warnings.add(
      "some messages cross several dimensions, and the analytical backend charges only the lowest, as "
      "ASTRA-sim does; use --backend congestion to charge their whole route");
}

}  // namespace orrery
