#pragma once

#include <absl/container/flat_hash_map.h>

#include <deque>
#include <span>
#include <tuple>
#include <vector>

#include "engine/ownership.h"
#include "network/packet/fabric/port_state.h"
#include "network/packet/fabric/traffic_classes.h"
#include "network/packet/transports/transport.h"
#include "support/huge_pages.h"
#include "support/prefetch.h"

namespace orrery {

/// Holds the ports of this rank's nodes, with those of NPUs before those of switches, and each
/// node's shared buffer.
class PortTable {
 public:
  struct Node {
    SharedBuffer buffer;
    std::uint32_t first_port = 0;
    std::uint32_t ports = 0;
  };

  /// Throws an Error if the ports' PFC headroom and reserves leave nothing of a switch's buffer to
  /// share, unless the input is ns-3's.
  PortTable(const Ownership& ownership, const Topology& topology, const PacketConfig& config);

  Node& node(NodeId id) { return nodes_[ownership_.slot_of(id)]; }
  std::span<PortState> of(const Node& owner) { return {ports_.data() + owner.first_port, owner.ports}; }
  std::span<PortState> of(NodeId id) { return of(node(id)); }
  [[nodiscard]] std::span<const PortState> of(NodeId id) const {
    return const_cast<PortTable&>(*this).of(id);
  }
  PortState& operator[](std::size_t index) { return ports_[index]; }
  [[nodiscard]] std::span<const PortState> all() const { return ports_; }

  ClassState& of_class(PortState& port, TrafficClass number) {
    return number == 0 ? port : higher_classes_[std::size_t{index_of(port)} * higher_per_port_ + number - 1];
  }
  [[nodiscard]] const ClassState& of_class(const PortState& port, TrafficClass number) const {
    return const_cast<PortTable&>(*this).of_class(const_cast<PortState&>(port), number);
  }
  PortIncidents& incidents(const PortState& port) { return incidents_[index_of(port)]; }
  [[nodiscard]] const PortIncidents& incidents(const PortState& port) const {
    return incidents_[index_of(port)];
  }

  void prefetch(std::span<const PortState> ports) const {
    prefetch_bytes(ports.data(), ports.size_bytes());
    prefetch_bytes(higher_classes_.data() + std::size_t{index_of(ports.front())} * higher_per_port_,
                   ports.size() * higher_per_port_ * sizeof(ClassState));
  }

  [[nodiscard]] std::uint32_t index_of(const PortState& port) const {
    return static_cast<std::uint32_t>(&port - ports_.data());
  }
  [[nodiscard]] NicPort nic_port(const PortState& port) const {
    return {port.node, port.number, index_of(port)};
  }

 private:
  /// By the link, and the kinds of node at its near and far end.
  using KnownKinds = absl::flat_hash_map<std::tuple<const LinkSpec*, NodeKind, NodeKind>, const LinkKind*>;

  void add_node(NodeId id, const Topology& topology, const PacketConfig& config, KnownKinds& known_kinds);

  const Ownership& ownership_;
  std::deque<LinkKind> kinds_;
  std::vector<Node> nodes_;
  std::vector<PortState, HugePageAllocator<PortState>> ports_;
  std::uint32_t data_classes_;
  std::uint32_t higher_per_port_;
  std::vector<ClassState, HugePageAllocator<ClassState>> higher_classes_;
  std::vector<PortIncidents> incidents_;
};

}  // namespace orrery
