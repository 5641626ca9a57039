#pragma once

#include <absl/container/flat_hash_set.h>

#include <algorithm>
#include <cstdint>
#include <span>
#include <vector>

#include "network/topology/topology.h"

namespace orrery {

/// Lists the nodes from which the topology's own routes lead through some given nodes, by following
/// links backwards. They may be most of the network, so it goes only as far at a time as it is told.
class UpstreamSearch {
 public:
  UpstreamSearch(const Topology& topology, const Route& route) : topology_(topology), route_(route) {}

  void add(NodeId node) {
    if (is_found_.insert(node).second) found_.push_back(node);
  }

  /// Looks at up to `links` more links, and follows those for which `is_open(node, port)` holds.
  template <class IsOpen>
  void advance(std::uint64_t links, IsOpen is_open) {
    while (!has_ended()) {
      if (next_port_ == topology_.degree(found_[next_node_])) {
        ++next_node_;
        next_port_ = 0;
        continue;
      }
      if (links-- == 0) return;
      const Port back = topology_.port(found_[next_node_], next_port_++);
      if (!contains(back.peer) && is_next_port(back.peer, back.peer_port) &&
          is_open(back.peer, back.peer_port))
        add(back.peer);
    }
  }

  [[nodiscard]] bool has_ended() const { return next_node_ == found_.size(); }
  [[nodiscard]] bool contains(NodeId node) const { return is_found_.contains(node); }
  [[nodiscard]] std::span<const NodeId> found() const { return found_; }

  /// Whether the route may leave `node` by `port` when all links work.
  [[nodiscard]] bool is_next_port(NodeId node, std::uint32_t port) const {
    if (node == route_.destination) return false;
    const PortSet ports = topology_.next_ports(node, route_);
    if (ports.listed == nullptr) return port >= ports.first && port - ports.first < ports.count;
    return std::ranges::count(std::span(ports.listed, ports.count), port) > 0;
  }

 private:
  const Topology& topology_;
  Route route_;
  absl::flat_hash_set<NodeId> is_found_;
  std::vector<NodeId> found_;
  /// It goes on at this entry of `found_`, and this port of it.
  std::size_t next_node_ = 0;
  std::uint32_t next_port_ = 0;
};

}  // namespace orrery
