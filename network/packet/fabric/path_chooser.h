#pragma once

#include <cstdint>
#include <span>

#include "network/packet/fabric/port_state.h"
#include "network/packet/packet.h"
#include "network/packet/packet_config.h"
#include "network/routing/path_weights.h"
#include "network/routing/router.h"

namespace orrery {

/// The base RTT, bottleneck rate and bandwidth-delay product of an idle path.
struct PathFacts {
  Duration round_trip;
  double slowest_bytes_per_ns = 0;
  /// The bandwidth-delay product, in bytes of payload.
  double bandwidth_delay = 0;
};

/// Load balancing: chooses which of the equal-cost ports a packet takes.
///
/// - ECMP hashes each flow to one path. With ns-3's files, the hash is that of ASTRA-sim's ns-3
///   backend.
/// - Flowlet switching rehashes after an idle gap, at random as in LetFlow (Vanini et al., NSDI
///   2017), but the sender detects the gap, not each switch. It can instead rehash every N packets,
///   as in the AI Factory simulator.
/// - Spraying hashes each packet separately: random packet spraying (Dixit et al., INFOCOM 2013).
/// - Adaptive routing takes the local egress queue that will drain first.
/// - Under Ultra Ethernet, the hash takes the entropy value that the sender has given the packet.
///
/// Every random choice is a hash of the seed, packet, node and time, so it is the same for any
/// partition across ranks.
class PathChooser {
 public:
  PathChooser(const Router& router, const PacketConfig& config, std::uint64_t seed);

  /// Returns the egress port, or `Router::no_way` if a fault has cut the node off. `ports` are the
  /// node's own, and only adaptive routing reads them.
  [[nodiscard]] std::uint32_t choose(NodeId node, const Packet& packet, Tag tag, Instant now,
                                     std::span<const PortState> ports) const;
  [[nodiscard]] PortSet choices(NodeId node, const Packet& packet, Tag tag, Instant now) const {
    return router_.open_ports(node, route_of(packet, tag), now);
  }
  /// Chooses among a source NPU's `ports` under spraying or adaptive routing. `busy`, if not null,
  /// is the port that is about to send a frame.
  [[nodiscard]] std::uint32_t spread(const Packet& packet, Tag tag, Instant now,
                                     std::span<const PortState> ports, const PortState* busy) const;

  /// The facts of the message's own forward and return routes. Following ns-3, they are those of
  /// the pair's first route.
  [[nodiscard]] PathFacts facts(const Message& message) const;
  /// The largest base RTT and bandwidth-delay product of any pair of NPUs. They are computed only
  /// for HPCC-PINT and for ns-3's GLOBAL_T.
  [[nodiscard]] const PathFacts& longest() const { return longest_; }
  /// The time that `ack` takes to reach its destination on an idle network.
  [[nodiscard]] Duration unloaded_time(const Packet& ack, Tag tag, Instant now) const;
  /// The route of a message's ACKs under ECMP.
  [[nodiscard]] Route way_back(const Message& message) const {
    return router_.route_of(message.destination, message.source, goes_by_entropy_ ? 0 : message.tag);
  }

  /// Node ids, IP addresses and UDP ports as ASTRA-sim's ns-3 backend assigns them, for its ECMP
  /// hash and output files.
  [[nodiscard]] std::uint32_t ns3_id(NodeId node) const { return router_.topology().file_id(node); }
  [[nodiscard]] std::uint32_t ns3_address(NpuId npu) const { return 0x0B000001 + 256 * ns3_id(npu); }
  static std::uint16_t ns3_source_port(std::uint32_t message) {
    return static_cast<std::uint16_t>(10000 + message);
  }
  static constexpr std::uint16_t ns3_destination_port = 100;

 private:
  [[nodiscard]] Route route_of(const Packet& packet, Tag tag) const;
  [[nodiscard]] std::uint32_t ns3_hash(NodeId node, const Packet& packet) const;
  [[nodiscard]] PathFacts facts(const Route& there, const Route* back) const;
  [[nodiscard]] PathFacts find_longest() const;
  [[nodiscard]] Duration full_frame_time(const PortState& port, Instant now) const;
  [[nodiscard]] std::uint32_t shortest_queue(NodeId node, PortSet choices, const Route& route, Instant now,
                                             std::span<const PortState> ports) const;

  const Router& router_;
  const PacketConfig& config_;
  mutable PathWeights weights_;

  bool goes_by_entropy_;
  /// Set if the forward and return routes between two NPUs may differ in latency.
  bool ways_back_differ_;
  std::uint32_t ns3_salt_;
  PathFacts longest_;
};

}  // namespace orrery
