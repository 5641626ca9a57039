#pragma once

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

  void serialize(auto& archive, unsigned /*version*/) { archive_fields(archive, bytes_per_ns, latency_ns); }
};

struct Port {
  NodeId peer;
  /// The same cable's port at the peer.
  std::uint32_t peer_port;
  const LinkSpec* link;
};

/// Some of a node's ports: a range, or a list if `listed` is set.
struct PortSet {
  std::uint32_t first = 0;
  std::uint32_t count = 0;
  const std::uint32_t* listed = nullptr;

  std::uint32_t operator[](std::uint32_t i) const { return listed != nullptr ? listed[i] : first + i; }
};

/// One level of the hierarchy that collectives follow. The first varies fastest in an NPU's id.
struct LogicalDimension {
  std::uint32_t size = 1;
  double bytes_per_ns = 0;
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

  /// The equally good ways on from `node`, which is not `destination`.
  [[nodiscard]] virtual PortSet next_ports(NodeId node, NpuId destination) const = 0;

  /// Their sizes multiply to the NPU count.
  [[nodiscard]] virtual std::vector<LogicalDimension> logical_dimensions() const = 0;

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

}  // namespace orrery
