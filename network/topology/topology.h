#pragma once

#include <bit>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "network/network_api.h"
#include "network/topology/wiring.h"
#include "support/units.h"

namespace orrery {

/// Nodes are numbered with the NPUs first, then the switches.
using NodeId = EntityId;

inline constexpr NpuId max_npus = 1U << 24;

/// One direction of a cable.
struct LinkSpec {
  double bytes_per_ns = 0;
  double latency_ns = 0;
  /// The probability that the link loses a packet.
  double error_rate = 0;

  bool operator==(const LinkSpec&) const = default;
  void serialize(auto& archive, unsigned /*version*/) {
    archive_fields(archive, bytes_per_ns, latency_ns, error_rate);
  }
};

/// A port's link, and what is at its far end.
struct Port {
  NodeId peer;
  /// The same cable's port at the peer.
  std::uint32_t peer_port;
  const LinkSpec* link;
};

/// A set of one node's ports: a range, or a list if `listed` is set. A list that a topology returns
/// stays valid for the topology's lifetime.
struct PortSet {
  std::uint32_t first = 0;
  std::uint32_t count = 0;
  const std::uint32_t* listed = nullptr;

  std::uint32_t operator[](std::uint32_t i) const { return listed != nullptr ? listed[i] : first + i; }
};

/// What determines a flow's path: its two ends and its ECMP hash.
struct Route {
  NpuId source = 0;
  NpuId destination = 0;
  std::uint64_t hash = 0;
};

/// One level of the hierarchy that collectives follow. The first varies fastest in an NPU's id.
struct LogicalDimension {
  std::uint32_t size = 1;
  double bytes_per_ns = 0;
};

/// Consecutive nodes of one kind, such as the spines.
struct Role {
  std::string name;
  NodeId first = 0;
  std::uint32_t count = 0;
};

/// A dimension whose NPUs are joined in rings of `size`. Neighbours' ids differ by `stride`.
struct RingAxis {
  std::uint32_t stride;
  std::uint32_t size;
};

/// Cables that spraying loads alike: `ports` consecutive ports on each of `nodes` consecutive nodes.
struct Trunk {
  std::uint32_t nodes = 1;
  std::uint32_t ports = 1;

  [[nodiscard]] std::uint32_t width() const { return nodes * ports; }
};

/// What a node is, where that changes how it is simulated. Nodes are numbered in this order.
enum class NodeKind : std::uint8_t { npu, scale_up, adapter, fabric, gateway };

/// The long links of a gateway between sites. All is 0 if there are none.
struct LongHaul {
  double round_trip_ns = 0;
  /// What all of them send in that time.
  double bytes_in_flight = 0;
  /// The gateway's pool, if the user has chosen it.
  Bytes buffer = 0;
};

/// Properties of a topology that the backends and the partitioner may rely on. The defaults suit
/// any graph with up/down routing.
struct TopologyTraits {
  /// The topology is symmetric: the first node of each role has every kind of link that the others
  /// have, the first NPU has the longest routes, and `Topology::block_sizes` says where to
  /// partition. An irregular topology is partitioned by METIS.
  bool is_regular = false;
  /// All routes between two NPUs, there and back, have the same latency.
  bool has_equal_routes = false;
  /// Routes can form cyclic buffer dependencies, on which PFC can deadlock. PFC is then off by
  /// default.
  bool has_cyclic_routes = false;
  /// The logical dimensions are ASTRA-sim's, so a system file lists one collective algorithm for
  /// each.
  bool has_astra_sim_dimensions = false;
  /// Each scale-up domain (see `Topology::server_size`) has switches that carry only traffic within it.
  /// These switches are numbered before all others.
  bool has_private_servers = false;
  /// Why wormhole routing could deadlock on this topology, and how to fix that. It is empty if a
  /// dateline on each of `rings` is enough to prevent deadlock.
  std::string flit_objection =
      "flits could deadlock on this topology; use a leaf-spine, a fat-tree, a mesh or a torus, or another "
      "backend";
  std::vector<RingAxis> rings = {};
  /// A sprayed message spreads evenly over one trunk at each hop; see `Topology::trunk_at`.
  bool has_trunks = false;
  /// The nodes of each role have the same degree and the same kinds of link.
  bool has_even_roles = false;

  void add_ring(RingAxis ring) {
    has_cyclic_routes = true;
    // On a ring of up to three NPUs every route is one hop, so there is no channel dependency and
    // no need for a dateline.
    if (ring.size > 3) rings.push_back(ring);
  }
};

/// The nodes, cables and fault-free routes of a network. Regular topologies compute them from their
/// parameters instead of storing tables. Every rank has an identical copy.
class Topology {
 public:
  virtual ~Topology() = default;

  [[nodiscard]] NpuId npu_count() const { return npu_count_; }
  [[nodiscard]] NodeId node_count() const { return node_count_; }
  [[nodiscard]] bool is_switch(NodeId node) const { return node >= npu_count_; }
  [[nodiscard]] NodeKind kind_of(NodeId node) const {
    if (node < first_adapter_) return is_switch(node) ? NodeKind::scale_up : NodeKind::npu;
    if (node < first_fabric_switch_) return NodeKind::adapter;
    return node < first_gateway_ ? NodeKind::fabric : NodeKind::gateway;
  }
  /// Each is where its kind would begin, if there is none of it.
  [[nodiscard]] NodeId first_adapter() const { return first_adapter_; }
  [[nodiscard]] NodeId first_fabric_switch() const { return first_fabric_switch_; }

  [[nodiscard]] virtual std::uint32_t degree(NodeId node) const = 0;
  [[nodiscard]] virtual Port port(NodeId node, std::uint32_t port) const = 0;

  /// The equal-cost next hops from `node` when all links work; empty if the destination is
  /// unreachable. `node` must not be the destination. Following next hops from any node must never
  /// loop, since the Router relies on that.
  [[nodiscard]] virtual PortSet next_ports(NodeId node, const Route& route) const = 0;
  /// Whether `node` forwards transit traffic.
  [[nodiscard]] virtual bool forwards(NodeId node) const { return is_switch(node); }
  /// An inclusive range that holds every NPU whose routes can end on this port of `npu`, when all
  /// links work. A narrow range can lengthen the lookahead; one that is too wide is safe.
  [[nodiscard]] virtual std::pair<NpuId, NpuId> senders_through(NpuId /*npu*/, std::uint32_t /*port*/) const {
    return {0, npu_count_ - 1};
  }
  /// If `has_trunks`: the trunk whose first cable is this port of `node`, the end with the lower number.
  /// Taking the first of the next hops at every node must lead over the first cable of each trunk.
  [[nodiscard]] virtual Trunk trunk_at(NodeId /*node*/, std::uint32_t /*port*/) const { return {}; }
  /// An upper bound on the latency of any route, when all links work.
  [[nodiscard]] virtual double longest_latency_ns() const = 0;

  /// The levels that collectives follow by default. Their sizes multiply to the NPU count.
  [[nodiscard]] virtual std::vector<LogicalDimension> logical_dimensions() const = 0;
  /// For the algorithm `auto`. The sizes multiply to the NPU count. If there are none, they are found from
  /// the logical dimensions and their routes.
  [[nodiscard]] virtual std::vector<WiringTier> wiring_tiers() const { return {}; }
  /// The number of consecutive NPUs that share a scale-up domain: a server, or a rack of them.
  [[nodiscard]] virtual std::uint32_t server_size() const { return 1; }
  /// The independent copies of the fabric. Each has an equal part of an adapter's bandwidth, and a route
  /// without faults crosses one, so a message needs them all for its full rate.
  [[nodiscard]] virtual std::uint32_t fabric_planes() const { return 1; }
  [[nodiscard]] virtual LongHaul long_haul() const { return {}; }
  /// Ascending sizes of the blocks of NPUs that are best kept on one rank.
  [[nodiscard]] virtual std::vector<std::uint32_t> block_sizes() const;
  /// The NPUs, then each kind of switch.
  [[nodiscard]] virtual std::vector<Role> roles() const;

  /// A one-line description for the user.
  [[nodiscard]] virtual std::string describe() const = 0;

  [[nodiscard]] virtual TopologyTraits traits() const { return {}; }
  /// The distinct LinkSpecs in the topology. This visits every link unless the topology is regular.
  [[nodiscard]] virtual std::vector<LinkSpec> link_kinds() const;
  /// An equivalence class of NPUs. Those in one class have the same neighbours over the same kinds
  /// of link, and so the same routes.
  [[nodiscard]] virtual std::uint32_t class_of(NpuId npu) const { return npu; }
  /// The node's number in the file that the topology was read from.
  [[nodiscard]] virtual std::uint32_t file_id(NodeId node) const { return node; }

  // For the bill of materials.

  /// The real switches that a node stands for, over which its traffic is striped.
  [[nodiscard]] virtual std::uint32_t switches_in(NodeId /*node*/) const { return 1; }
  /// The rate that a port's cable is built for. Its link is slower if something else holds it back.
  [[nodiscard]] virtual double cable_rate(const Port& port) const { return port.link->bytes_per_ns; }
  /// What one half of the NPUs can send to the other. Without it, a max-flow finds that for the lower and the
  /// upper half.
  [[nodiscard]] virtual std::optional<double> bisection_bytes_per_ns() const { return std::nullopt; }

 protected:
  void set_counts(NpuId npus, NodeId switches) {
    npu_count_ = npus;
    node_count_ = npus + switches;
    set_kinds(0, 0, 0);
  }
  /// After `set_counts`, if not all switches are of the kind `fabric`.
  void set_kinds(NodeId scale_up_switches, NodeId adapters, NodeId gateways) {
    first_adapter_ = npu_count_ + scale_up_switches;
    first_fabric_switch_ = first_adapter_ + adapters;
    first_gateway_ = node_count_ - gateways;
  }

 private:
  NpuId npu_count_ = 0;
  NodeId node_count_ = 0;
  NodeId first_adapter_ = 0;
  NodeId first_fabric_switch_ = 0;
  NodeId first_gateway_ = 0;
};

/// A node's name for the user, such as "spine 3".
std::string name_of(const Topology& topology, NodeId node);

/// A unique key for one direction of a cable. Keys sort by node, then port.
constexpr std::int64_t link_key(NodeId node, std::uint32_t port) {
  return static_cast<std::int64_t>((std::uint64_t{node} << 32) | port);
}

/// The node and the port of a `link_key`.
constexpr std::pair<NodeId, std::uint32_t> link_of_key(std::int64_t key) {
  return {static_cast<NodeId>(key >> 32), static_cast<std::uint32_t>(key)};
}

}  // namespace orrery
