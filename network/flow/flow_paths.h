#pragma once

#include <cmath>
#include <cstdint>
#include <optional>

#include "network/flow/flow_events.h"
#include "network/packet/fabric/path_chooser.h"
#include "network/packet/packet_config.h"
#include "network/routing/path_weights.h"
#include "network/routing/route_time.h"
#include "network/routing/router.h"

namespace orrery {

/// An idle path, as one flow finds it. Rates are in bytes per ns.
struct FlowRoute {
  RouteHop first{};
  std::optional<RouteHop> second;
  /// The head's `place` after those hops.
  std::uint16_t third_place = 0;
  double latency_ns = 0;
  /// The base RTT, as the packet backend counts it.
  double round_trip_ns = 0;
  /// What storing and forwarding adds: one packet's time on every link but the slowest.
  double forwarding_ns = 0;
  double slowest_rate = INFINITY;
  /// One of its links is down, and routing does not know that yet.
  bool is_broken = false;
  /// Tells two paths apart, and a broken one from itself when whole.
  std::uint64_t signature = 0;
};

/// Chooses the links of a flow, as the packet backend's load balancing would for its packets.
///
/// - Under ECMP and flowlets, a message is one flow on the path of its first packet.
/// - A sprayed or adaptively routed message loads all equal-cost links alike. Where the topology has trunks
///   and no link is faulty, each trunk is then as good as one wide link, and the message stays one flow.
/// - Otherwise such a message is split into *strands*, each a flow on one path. The strands' places are
///   evenly spaced in [0, 1). Each node divides that range among its ports by their weights, and stretches a
///   port's part to [0, 1) again for the next node. Every link gets its share to within one strand, where
///   random paths would collide.
class FlowPaths {
 public:
  FlowPaths(const Router& router, const PacketConfig& config, std::uint64_t seed);

  [[nodiscard]] const Router& router() const { return router_; }
  [[nodiscard]] const Topology& topology() const { return router_.topology(); }
  [[nodiscard]] const PathChooser& of_packets() const { return packets_; }

  /// Whether sprayed messages stay whole, and share a trunk as one link, unless cables are kept apart.
  static bool may_pool_trunks(const Topology& topology, bool has_faults) {
    return !has_faults && topology.traits().has_trunks;
  }
  /// Before the run, if anything but flows is to use single cables.
  void keep_cables_apart() { pools_trunks_ = false; }
  /// The cables that count as one link with this one, which must be the first of them, seen from its owner.
  [[nodiscard]] Trunk trunk_at(NodeId node, std::uint32_t port) const {
    return pools_trunks_ ? topology().trunk_at(node, port) : Trunk();
  }

  /// The cables of the trunk that a hop takes, and their combined rate without faults.
  [[nodiscard]] std::uint32_t width_of(const RouteHop& hop) const {
    return (hop.node < hop.port.peer ? trunk_at(hop.node, hop.number)
                                     : trunk_at(hop.port.peer, hop.port.peer_port))
        .width();
  }
  [[nodiscard]] double rate_of(const RouteHop& hop) const {
    return hop.port.link->bytes_per_ns * width_of(hop);
  }

  /// The cables of a link that packets reach by chance, so that some get more than others. Under adaptive
  /// routing, those that leave one switch are kept even.
  [[nodiscard]] std::uint32_t random_cables(LinkAddress link) const {
    const bool is_kept_even = config_.balancing == Balancing::adaptive && link.side % 2 == 0;
    return is_kept_even ? 1 : trunk_at(link.owner, link.side / 2).width();
  }

  /// The share of a link that flows can fill. UET hashes a few entropy values to a trunk's cables, so some
  /// get more than others, and its senders slow down for the fullest.
  [[nodiscard]] double usable_share(LinkAddress link) const {
    const bool is_hashed = share_of_trunks_ < 1 && topology().kind_of(link.owner) == NodeKind::fabric &&
                           topology().trunk_at(link.owner, link.side / 2).width() > 1;
    return is_hashed ? share_of_trunks_ : 1;
  }

  /// Whether nodes choose a flow's port by its `place`.
  [[nodiscard]] bool goes_by_place() const { return spreads_ && !pools_trunks_; }
  /// The number of flows to split a message into. It must have a path.
  [[nodiscard]] std::uint32_t strands_for(const Message& message, Instant now) const {
    return goes_by_place() ? count_strands(message, now) : 1;
  }
  /// The combined rate of the links on which a strand's message leaves its source.
  [[nodiscard]] double rate_of_source(const FlowHead& head, Tag tag, Instant now) const;
  /// The flow's link from `node`, unless a fault has cut the node off. It moves the head's `place` on.
  [[nodiscard]] std::optional<RouteHop> next_hop(NodeId node, FlowHead& head, Tag tag, Instant now) const;
  /// Whether all flows of a packet or more between these ends take `route`, whatever their tag and time.
  [[nodiscard]] bool is_fixed(const FlowRoute& route, const FlowHead& head) const;
  /// The flow's whole path at `time`, if it has one.
  [[nodiscard]] std::optional<FlowRoute> route_of(FlowHead head, Tag tag, Instant time) const;

 private:
  [[nodiscard]] std::uint32_t choose(NodeId node, FlowHead& head, Tag tag, Instant now) const;
  [[nodiscard]] std::uint32_t choose_by_place(NodeId node, FlowHead& head, Tag tag, Instant now) const;
  /// The packets, or the flowlets of a fixed length, that a message can be spread in.
  [[nodiscard]] Bytes pieces_of(Bytes bytes, Bytes packet_bytes) const;
  [[nodiscard]] std::uint32_t count_strands(const Message& message, Instant now) const;
  [[nodiscard]] bool has_one_path(const Message& message, Instant now) const;

  const Router& router_;
  const PacketConfig& config_;
  PathChooser packets_;
  mutable PathWeights weights_;
  bool spreads_;
  bool pools_trunks_;
  bool has_fixed_routes_;
  double share_of_trunks_;
};

}  // namespace orrery
