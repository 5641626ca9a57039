#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>
#include <span>
#include <string_view>
#include <vector>

#include "network/topology/topology.h"
#include "network/topology/topology_description.h"

namespace orrery {

/// How the NPUs along a dimension are joined: ASTRA-sim's Ring, Switch and FullyConnected.
enum class Shape : std::uint8_t { ring, switched, fully_connected };

std::string_view name_of(Shape shape);

/// One dimension of a DimensionTopology, as the input gives it.
struct Dimension {
  Shape shape = Shape::switched;
  std::uint32_t size = 1;
  LinkSpec link;

  KeyTable keys();
  void serialize(auto& archive, unsigned /*version*/) { keys().carry(archive); }
};

Format<Shape> shape_format();
TopologyType dimensions_type();
/// Describes a topology that was read from one of ASTRA-sim's network files.
TopologyDescription describe_dimensions(std::vector<Dimension> dimensions);

/// The multi-dimensional topology of ASTRA-sim's analytical backend. NPUs that differ in only one
/// coordinate are joined by that dimension's ring, switch or full mesh. Routing is dimension-order,
/// lowest dimension first.
class DimensionTopology final : public Topology {
 public:
  /// A dimension, with its place in the numbering of nodes and ports.
  struct Axis : Dimension {
    /// The difference in id between neighbours.
    std::uint32_t stride = 1;
    std::uint32_t first_port = 0;
    std::uint32_t ports = 0;
    NodeId first_switch = 0;

    [[nodiscard]] std::uint32_t coordinate(NpuId npu) const { return npu / stride % size; }
    /// The number of steps from `from` to `to` in the increasing direction, wrapping round.
    [[nodiscard]] std::uint32_t upward(std::uint32_t from, std::uint32_t to) const {
      return to >= from ? to - from : to + size - from;
    }
    [[nodiscard]] std::uint32_t hops(std::uint32_t steps_up) const {
      if (shape == Shape::ring) return std::min(steps_up, size - steps_up);
      return shape == Shape::switched ? 2 : 1;
    }
    [[nodiscard]] NpuId moved(NpuId npu, std::uint32_t steps_up) const {
      const std::uint32_t from = coordinate(npu);
      return npu - from * stride + (from + steps_up) % size * stride;
    }
  };

  /// The lowest dimension in which two NPUs differ, and their coordinates in it. `is_only` is set
  /// if they differ in no other.
  struct Difference {
    const Axis* axis;
    std::uint32_t from;
    std::uint32_t to;
    bool is_only;
  };

  explicit DimensionTopology(const std::vector<Dimension>& dimensions);

  [[nodiscard]] std::uint32_t degree(NodeId node) const override;
  [[nodiscard]] Port port(NodeId node, std::uint32_t port) const override;
  [[nodiscard]] PortSet next_ports(NodeId node, const Route& route) const override;
  [[nodiscard]] bool forwards(NodeId /*node*/) const override { return true; }
  [[nodiscard]] std::pair<NpuId, NpuId> senders_through(NpuId npu, std::uint32_t port) const override;
  [[nodiscard]] double longest_latency_ns() const override;
  [[nodiscard]] std::vector<LogicalDimension> logical_dimensions() const override;
  [[nodiscard]] std::vector<WiringTier> wiring_tiers() const override;
  [[nodiscard]] std::string describe() const override;
  [[nodiscard]] std::optional<double> bisection_bytes_per_ns() const override;
  [[nodiscard]] TopologyTraits traits() const override;

  [[nodiscard]] std::span<const Axis> axes() const { return axes_; }
  [[nodiscard]] const Axis& axis_of_port(std::uint32_t npu_port) const;

  /// `a` and `b` must be different NPUs.
  [[nodiscard]] Difference first_difference(NpuId a, NpuId b) const {
    for (const Axis* axis = axes_.data(); axis != &axes_.back(); ++axis) {
      const std::uint32_t from = a % axis->size;
      const std::uint32_t to = b % axis->size;
      a /= axis->size;
      b /= axis->size;
      if (from != to) return {axis, from, to, a == b};
    }
    return {&axes_.back(), a, b, true};
  }

 private:
  [[nodiscard]] const Axis& axis_of_switch(NodeId node) const;

  std::vector<Axis> axes_;
  std::uint32_t npu_ports_ = 0;
};

}  // namespace orrery
