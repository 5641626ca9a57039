#pragma once

#include <cstdint>

#include "network/packet/packet_config.h"
#include "network/topology/topology.h"

namespace orrery {

/// The serialisation delay of `bytes` at a rate. With `follows_ns3`, it is rounded to the nearest
/// nanosecond.
inline Duration frame_time(std::uint32_t bytes, double bytes_per_ns, bool follows_ns3) {
  const double nanoseconds = bytes / bytes_per_ns;
  return follows_ns3 ? Duration::floor_ns(nanoseconds + 0.5) : Duration::nearest_ps(nanoseconds);
}

/// The constants shared by all ports with the same LinkSpec: serialisation delays, PFC headroom and
/// ECN thresholds.
struct LinkKind {
  /// `host_rate` is the rate of the first NPU's first link.
  LinkKind(const LinkSpec& link, double host_rate, const PacketConfig& config);

  /// For a port of an adapter, which neither marks nor drops. It holds its NPUs back by pausing them, as
  /// PCIe's credits would, whether or not the fabric has PFC.
  void fit_to_adapter(bool faces_npu);
  /// For a link to an NPU or within a scale-up domain, which may be much faster than those of the fabric.
  void fit_to_host_link(const PacketConfig& config);
  /// For a port of a gateway, whose queues must keep a long link busy while the senders react.
  void fit_to_gateway(const LongHaul& haul, const PacketConfig& config);

  double bytes_per_ns;
  Duration latency;
  double error_rate;
  Duration full_frame_time;
  Duration ack_time;
  /// The PFC headroom in bytes, for the frames that still arrive after the switch decides to pause.
  std::int64_t headroom;
  /// The dynamic threshold's alpha is 2^-buffer_shift. As in the HPCC authors' simulator, alpha is
  /// 1/8, and doubles, up to 1, for each halving needed to bring the port's rate down to
  /// `host_rate`.
  int buffer_shift = 3;
  bool uses_pfc;
  bool leads_to_adapter = false;
  /// The size of each data queue, and of the control queue. They are 0 if the node shares its buffer.
  double queue_limit;
  double control_queue_limit;
  /// The ECN parameters: Kmin and Kmax, in bytes, and Pmax.
  double least_marked_queue;
  double always_marked_queue;
  double highest_marking_chance;

  /// RED's marking probability for a queue above Kmin. It rises linearly to Pmax at Kmax, and is 1
  /// beyond.
  [[nodiscard]] double marking_chance(double queued) const {
    if (queued > always_marked_queue) return 1;
    return highest_marking_chance * (queued - least_marked_queue) /
           (always_marked_queue - least_marked_queue);
  }

 private:
  void scale_queues(double factor);
};

/// A gateway's shared pool, beyond its ports' headroom and reserves.
Bytes gateway_pool(const LongHaul& haul);

}  // namespace orrery
