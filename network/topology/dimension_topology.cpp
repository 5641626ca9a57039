#include "network/topology/dimension_topology.h"

#include <fmt/format.h>

#include "network/topology/link_keys.h"

namespace orrery {
namespace {

std::uint32_t ports_per_npu(const Dimension& dimension) {
  if (dimension.size == 1) return 0;
  if (dimension.shape == Shape::fully_connected) return dimension.size - 1;
  return dimension.shape == Shape::ring && dimension.size > 2 ? 2 : 1;
}

/// The scenario keys of the topology type `dimensions`.
struct DimensionsDesign final : TopologyDesign {
  std::vector<Dimension> dimensions;

  KeyTable keys() override {
    return {Key("dimensions", dimensions, as::list_of(as::map<Dimension>(&Dimension::keys), "a list of maps"),
                Default::required(), "The first varies fastest in an NPU's id")
                .then([this](const Value& list) {
                  check_dimension_count(list);
                  std::uint64_t npus = 1;
                  for (std::size_t i = 0; i < dimensions.size(); ++i)
                    check_npu_limit(npus *= dimensions[i].size, Keys(list.items()[i]).require("size"));
                })};
  }

  [[nodiscard]] std::unique_ptr<Topology> build(std::string_view /*routing*/) const override {
    return std::make_unique<DimensionTopology>(dimensions);
  }

  void for_each_link(const LinkVisitor& visit) override {
    for (Dimension& dimension : dimensions)
      visit(dimension.link, dimensions.size() > 1 && &dimension == dimensions.data());
  }
};

}  // namespace

KeyTable Dimension::keys() {
  return KeyTable{
      Key("shape", shape, shape_format(), Default::required(), "How the NPUs along it are joined"),
      Key("size", size, as::count(1, max_npus), Default::required(), "NPUs along it")}
      .add(link_keys(link));
}

Format<Shape> shape_format() {
  return as::choice<Shape>({{name_of(Shape::ring), Shape::ring},
                            {name_of(Shape::switched), Shape::switched},
                            {name_of(Shape::fully_connected), Shape::fully_connected}});
}

TopologyType dimensions_type() {
  return {"dimensions", std::make_unique<DimensionsDesign>, {"dimension-order"}};
}

TopologyDescription describe_dimensions(std::vector<Dimension> dimensions) {
  const auto design = std::make_shared<DimensionsDesign>();
  design->dimensions = std::move(dimensions);
  return {dimensions_type().name, design};
}

std::string_view name_of(Shape shape) {
  if (shape == Shape::ring) return "Ring";
  return shape == Shape::switched ? "Switch" : "FullyConnected";
}

DimensionTopology::DimensionTopology(const std::vector<Dimension>& dimensions) {
  NpuId npus = 1;
  for (const Dimension& dimension : dimensions) {
    axes_.push_back({dimension, npus, npu_ports_, ports_per_npu(dimension)});
    npus *= dimension.size;
    npu_ports_ += axes_.back().ports;
  }
  NodeId switches = 0;
  for (Axis& axis : axes_) {
    axis.first_switch = npus + switches;
    if (axis.shape == Shape::switched && axis.size > 1) switches += npus / axis.size;
  }
  set_counts(npus, switches);
}

const DimensionTopology::Axis& DimensionTopology::axis_of_switch(NodeId node) const {
  const Axis* axis = &axes_.back();
  while (axis->first_switch > node) --axis;
  return *axis;
}

const DimensionTopology::Axis& DimensionTopology::axis_of_port(std::uint32_t npu_port) const {
  const Axis* axis = axes_.data();
  while (npu_port >= axis->first_port + axis->ports) ++axis;
  return *axis;
}

std::uint32_t DimensionTopology::degree(NodeId node) const {
  return is_switch(node) ? axis_of_switch(node).size : npu_ports_;
}

Port DimensionTopology::port(NodeId node, std::uint32_t port) const {
  if (is_switch(node)) {
    const Axis& axis = axis_of_switch(node);
    const std::uint32_t row = node - axis.first_switch;
    return {row % axis.stride + (row / axis.stride * axis.size + port) * axis.stride, axis.first_port,
            &axis.link};
  }
  const Axis& axis = axis_of_port(port);
  if (axis.shape == Shape::switched) {
    const std::uint32_t row = node % axis.stride + node / axis.stride / axis.size * axis.stride;
    return {axis.first_switch + row, axis.coordinate(node), &axis.link};
  }
  // On a ring, port 0 leads to the next coordinate and port 1 to the previous. In a full mesh, port
  // i leads i + 1 coordinates further, wrapping round.
  const std::uint32_t within = port - axis.first_port;
  const std::uint32_t steps_up = axis.shape == Shape::ring && within == 1 ? axis.size - 1 : within + 1;
  return {axis.moved(node, steps_up), axis.first_port + axis.ports - 1 - within, &axis.link};
}

PortSet DimensionTopology::next_ports(NodeId node, const Route& route) const {
  const NpuId destination = route.destination;
  if (is_switch(node)) return {axis_of_switch(node).coordinate(destination), 1};
  const auto [axis, from, to, is_only] = first_difference(node, destination);
  const std::uint32_t up = axis->upward(from, to);
  if (axis->shape == Shape::fully_connected) return {axis->first_port + up - 1, 1};
  return {axis->first_port + (axis->shape == Shape::ring && 2 * up > axis->size ? 1 : 0), 1};
}

std::pair<NpuId, NpuId> DimensionTopology::senders_through(NpuId npu, std::uint32_t port) const {
  const std::uint32_t block = axis_of_port(port).stride * axis_of_port(port).size;
  return {npu - npu % block, npu - npu % block + block - 1};
}

double DimensionTopology::longest_latency_ns() const {
  double sum = 0;
  for (const Axis& axis : axes_) sum += axis.hops(axis.size / 2) * axis.link.latency_ns;
  return sum;
}

std::vector<LogicalDimension> DimensionTopology::logical_dimensions() const {
  std::vector<LogicalDimension> dimensions;
  dimensions.reserve(axes_.size());
  for (const Axis& axis : axes_) dimensions.push_back({axis.size, axis.link.bytes_per_ns});
  return dimensions;
}

std::vector<WiringTier> DimensionTopology::wiring_tiers() const {
  std::vector<WiringTier> tiers;
  for (const Axis& axis : axes_) {
    const bool is_switched = axis.shape == Shape::switched;
    const bool is_ring = axis.shape == Shape::ring && axis.size > 2;
    tiers.push_back({.size = axis.size,
                     .shape = is_switched ? WiringTier::Shape::switched
                              : is_ring   ? WiringTier::Shape::ring
                                          : WiringTier::Shape::full_mesh,
                     .port = static_cast<std::uint32_t>(tiers.size()),
                     .bytes_per_ns = axis.link.bytes_per_ns,
                     .latency_ns = axis.link.latency_ns * axis.hops(1),
                     .port_bytes_per_ns = axis.link.bytes_per_ns});
  }
  return tiers;
}

std::string DimensionTopology::describe() const {
  std::vector<std::string> parts;
  parts.reserve(axes_.size());
  for (const Axis& axis : axes_) parts.push_back(fmt::format("{}({})", name_of(axis.shape), axis.size));
  return fmt::format("{}", fmt::join(parts, " x "));
}

TopologyTraits DimensionTopology::traits() const {
  TopologyTraits traits{
      .is_regular = true, .has_equal_routes = true, .has_astra_sim_dimensions = true, .flit_objection = ""};
  for (const Axis& axis : axes_) {
    if (axis.shape == Shape::ring) traits.add_ring({axis.stride, axis.size});
  }
  return traits;
}

}  // namespace orrery
