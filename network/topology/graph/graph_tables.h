#pragma once

#include <cstdint>
#include <span>

#include "network/topology/topology.h"
#include "support/shared_words.h"

namespace orrery {

/// All that a graph knows of its nodes and cables, as views of one block of SharedWords. A route may need any
/// part of it, so it is not divided among the ranks: those of a host share it.
class GraphTables {
 public:
  struct Cable {
    NodeId a = 0;
    NodeId b = 0;
    std::uint32_t kind = 0;
  };

  /// What lies behind a port.
  struct End {
    NodeId peer;
    std::uint32_t peer_port;
    std::uint32_t kind;
  };

  /// Makes the block. The first `hosts` nodes are hosts, and a node's ports are in the order of its `cables`.
  static SharedWords write(NodeId hosts, std::span<const std::uint32_t> file_ids,
                           std::span<const Cable> cables);

  explicit GraphTables(SharedWords block);

  /// Each node's number in the file.
  [[nodiscard]] std::span<const std::uint32_t> file_ids() const { return file_ids_; }
  [[nodiscard]] std::size_t cable_count() const { return first_end_.back() / 2; }
  [[nodiscard]] std::span<const End> ends_of(NodeId node) const {
    return {ends_ + first_end_[node], ends_ + first_end_[node + 1]};
  }
  /// Hosts of one class have the same neighbours over the same kinds of link.
  [[nodiscard]] std::uint32_t class_of(NodeId host) const { return class_of_[host]; }
  /// See `SwitchDistances::find_groups`.
  [[nodiscard]] std::span<const std::uint32_t> switch_groups() const { return switch_groups_; }

 private:
  SharedWords block_;
  std::span<const std::uint32_t> file_ids_;
  std::span<const std::uint32_t> first_end_;
  std::span<const std::uint32_t> class_of_;
  std::span<const std::uint32_t> switch_groups_;
  const End* ends_;
};

}  // namespace orrery
