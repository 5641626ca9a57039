#pragma once

#include <bit>
#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "network/network_api.h"

namespace orrery {

/// The NPUs come first, then the switches.
using NodeId = EntityId;

inline constexpr NpuId max_npus = 1U << 24;

/// One direction of a cable.
struct LinkSpec {
  double bytes_per_ns = 0;
  double latency_ns = 0;
  /// The chance that a packet is lost on it.
  double error_rate = 0;

  bool operator==(const LinkSpec&) const = default;
  void serialize(auto& archive, unsigned /*version*/) {
    archive_fields(archive, bytes_per_ns, latency_ns, error_rate);
  }
};

struct Port {
  NodeId peer;
  /// The same cable's port at the peer.
  std::uint32_t peer_port;
  const LinkSpec* link;
};

/// Some of a node's ports: a range, or a list if `listed` is set. A topology keeps its lists for as long as
/// it lives.
struct PortSet {
  std::uint32_t first = 0;
  std::uint32_t count = 0;
  const std::uint32_t* listed = nullptr;

  std::uint32_t operator[](std::uint32_t i) const { return listed != nullptr ? listed[i] : first + i; }
};

/// What decides the path of a flow.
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

/// The nodes and cables of a network, computed from its structure. It is the same on every rank.
class Topology {
 public:
  virtual ~Topology() = default;

  [[nodiscard]] NpuId npu_count() const { return npu_count_; }
  [[nodiscard]] NodeId node_count() const { return node_count_; }
  [[nodiscard]] bool is_switch(NodeId node) const { return node >= npu_count_; }

  [[nodiscard]] virtual std::uint32_t degree(NodeId node) const = 0;
  [[nodiscard]] virtual Port port(NodeId node, std::uint32_t port) const = 0;

  /// The equally good ways on from `node`, which is not the destination, when all links work. Following them
  /// from any node never leads in a circle. There are none if the destination cannot be reached.
  [[nodiscard]] virtual PortSet next_ports(NodeId node, const Route& route) const = 0;
  /// Whether it passes on the traffic of others.
  [[nodiscard]] virtual bool forwards(NodeId node) const { return is_switch(node); }
  /// The first and last of the NPUs whose routes can end on this port of `npu`, when all links work.
  [[nodiscard]] virtual std::pair<NpuId, NpuId> senders_through(NpuId /*npu*/, std::uint32_t /*port*/) const {
    return {0, npu_count_ - 1};
  }
  /// At least the summed latency of any route, when all links work.
  [[nodiscard]] virtual double longest_latency_ns() const = 0;

  /// Their sizes multiply to the NPU count.
  [[nodiscard]] virtual std::vector<LogicalDimension> logical_dimensions() const = 0;
  /// How many NPUs in a row share a scale-up domain.
  [[nodiscard]] virtual std::uint32_t server_size() const { return 1; }
  /// Ascending sizes of the blocks of NPUs that are best kept on one rank.
  [[nodiscard]] virtual std::vector<std::uint32_t> block_sizes() const;
  /// The NPUs, then each kind of switch.
  [[nodiscard]] virtual std::vector<Role> roles() const;

  /// One line for a person.
  [[nodiscard]] virtual std::string describe() const = 0;

 protected:
  void set_counts(NpuId npus, NodeId switches) {
    npu_count_ = npus;
    node_count_ = npus + switches;
  }

 private:
  NpuId npu_count_ = 0;
  NodeId node_count_ = 0;
};

/// Such as "spine 3".
std::string name_of(const Topology& topology, NodeId node);

/// Tells every direction of every cable apart, in order of node, then port.
constexpr std::int64_t link_key(NodeId node, std::uint32_t port) {
  return static_cast<std::int64_t>((std::uint64_t{node} << 32) | port);
}

}  // namespace orrery
