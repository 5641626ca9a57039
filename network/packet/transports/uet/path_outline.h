#pragma once

#include <cmath>
#include <cstdint>

#include "network/packet/packet_config.h"
#include "network/topology/topology.h"

namespace orrery::uet {

/// What a connection's parameters take from the first route between two NPUs. Rates are in bytes per ns.
struct PathOutline {
  std::uint32_t links = 0;
  double latency_ns = 0;
  /// The rate of one link of an NPU or its adapter, and that of all that a message can use at once. Where an
  /// NPU relays the message, the slower of the two NPUs counts.
  double link_rate = INFINITY;
  double line_rate = INFINITY;
  bool leaves_site = false;

  /// Of a full packet and its ACK, as if every link had the host's rate.
  [[nodiscard]] double round_trip_ns(const PacketConfig& packets) const {
    return 2 * latency_ns + links * (packets.full_frame_bytes() + packets.ack_bytes) / link_rate;
  }
};

PathOutline outline_path(const Topology& topology, const PacketConfig& packets, NpuId source,
                         NpuId destination);

/// The path with the longest round trip that crosses no gateway.
PathOutline longest_path_in_a_site(const Topology& topology, const PacketConfig& packets);

}  // namespace orrery::uet
