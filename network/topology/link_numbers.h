#pragma once

#include <cstdint>
#include <utility>
#include <vector>

#include "network/topology/topology.h"

namespace orrery {

/// Numbers the directions of all cables from 0, by node and then port. It keeps an entry for each run of
/// nodes of equal degree, so a few in a regular topology.
class LinkNumbers {
 public:
  explicit LinkNumbers(const Topology& topology);

  [[nodiscard]] std::uint64_t count() const { return runs_.back().first_link; }
  [[nodiscard]] std::uint64_t of(NodeId node, std::uint32_t port) const;
  /// The node and the port.
  [[nodiscard]] std::pair<NodeId, std::uint32_t> link(std::uint64_t number) const;

 private:
  struct Run {
    NodeId first_node;
    std::uint32_t degree;
    std::uint64_t first_link;
  };

  /// The last one is empty, and begins after all nodes.
  std::vector<Run> runs_;
};

}  // namespace orrery
