#include "network/topology/torus_topology.h"

#include <fmt/format.h>

#include <functional>
#include <numeric>

#include "network/topology/link_keys.h"

namespace orrery {
namespace {

/// The scenario keys of the topology types `torus` and `mesh`.
class GridDesign final : public TopologyDesign {
 public:
  explicit GridDesign(bool wraps) { shape_.wraps = wraps; }

  KeyTable keys() override {
    return link_keys(shape_.link)
        .add(Key("sizes", shape_.sizes, dimension_sizes(), Default::required(), "NPUs along each dimension"));
  }

  [[nodiscard]] std::unique_ptr<Topology> build(std::string_view routing) const override {
    TorusShape shape = shape_;
    shape.uses_all_paths = routing == "ecmp";
    return std::make_unique<TorusTopology>(std::move(shape));
  }

  void for_each_link(const LinkVisitor& visit) override { visit(shape_.link, false); }

 private:
  TorusShape shape_;
};

TopologyType grid_type(const char* name, bool wraps) {
  return {name, [wraps] { return std::make_unique<GridDesign>(wraps); }, {"dimension-order", "ecmp"}};
}

}  // namespace

TopologyType torus_type() { return grid_type("torus", true); }
TopologyType mesh_type() { return grid_type("mesh", false); }

TorusTopology::TorusTopology(TorusShape shape) : shape_(std::move(shape)) {
  set_counts(std::accumulate(shape_.sizes.begin(), shape_.sizes.end(), 1U, std::multiplies()), 0);
}

std::uint32_t TorusTopology::first_port(NodeId node, std::size_t dimension) const {
  std::uint32_t ports = 0;
  for (const std::uint32_t size : std::span(shape_.sizes).first(dimension)) {
    ports += leads_up(node % size, size) + leads_down(node % size, size);
    node /= size;
  }
  return ports;
}

Port TorusTopology::port(NodeId node, std::uint32_t port) const {
  std::uint32_t first = 0;
  std::uint32_t stride = 1;
  for (const std::uint32_t* size = shape_.sizes.data();; stride *= *size++) {
    const std::uint32_t at = node / stride % *size;
    const std::uint32_t ports = leads_up(at, *size) + leads_down(at, *size);
    if (port < first + ports) {
      const bool goes_up = port < first + leads_up(at, *size);
      const std::uint32_t to = (at + (goes_up ? 1 : *size - 1)) % *size;
      // The peer has the same lower coordinates, so its ports of this dimension start at the same
      // number.
      return {node + (to - at) * stride, first + (goes_up ? leads_up(to, *size) : 0), &shape_.link};
    }
    first += ports;
  }
}

PortSet TorusTopology::next_ports(NodeId node, const Route& route) const {
  std::vector<std::uint32_t>& ports = lists_.draft();
  NpuId target = route.destination;
  std::uint32_t first = 0;
  for (const std::uint32_t size : shape_.sizes) {
    const std::uint32_t at = node % size;
    const std::uint32_t to = target % size;
    const std::uint32_t steps_up = (to + size - at) % size;
    const bool up_is_shortest = wraps(size) ? steps_up > 0 && 2 * steps_up <= size : to > at;
    const bool down_is_shortest = wraps(size) ? 2 * steps_up >= size : to < at;
    // On a tie, even and odd coordinates go opposite ways, which loads both directions alike.
    const bool yields_tie = !shape_.uses_all_paths && down_is_shortest && at % 2 == 1;
    if (up_is_shortest && !yields_tie) ports.push_back(first);
    if (down_is_shortest) ports.push_back(first + leads_up(at, size));
    if (!shape_.uses_all_paths && !ports.empty()) return {ports[0], 1};
    first += leads_up(at, size) + leads_down(at, size);
    node /= size;
    target /= size;
  }
  return lists_.keep();
}

double TorusTopology::longest_latency_ns() const {
  std::uint32_t hops = 0;
  for (const std::uint32_t size : shape_.sizes) hops += wraps(size) ? size / 2 : size - 1;
  return hops * shape_.link.latency_ns;
}

std::vector<LogicalDimension> TorusTopology::logical_dimensions() const {
  std::vector<LogicalDimension> dimensions;
  dimensions.reserve(shape_.sizes.size());
  for (const std::uint32_t size : shape_.sizes) dimensions.push_back({size, shape_.link.bytes_per_ns});
  return dimensions;
}

std::vector<WiringTier> TorusTopology::wiring_tiers() const {
  std::vector<WiringTier> tiers;
  for (const std::uint32_t size : shape_.sizes) {
    tiers.push_back({.size = size,
                     .shape = wraps(size) ? WiringTier::Shape::ring : WiringTier::Shape::line,
                     .port = static_cast<std::uint32_t>(tiers.size()),
                     .bytes_per_ns = shape_.link.bytes_per_ns,
                     .latency_ns = shape_.link.latency_ns});
  }
  return tiers;
}

std::string TorusTopology::describe() const {
  return fmt::format("a {} {}", fmt::join(shape_.sizes, " x "), shape_.wraps ? "torus" : "mesh");
}

TopologyTraits TorusTopology::traits() const {
  TopologyTraits traits{
      .is_regular = true, .has_equal_routes = true, .has_cyclic_routes = true, .flit_objection = ""};
  if (shape_.uses_all_paths)
    traits.flit_objection = "flits could deadlock under ecmp on a grid; use dimension-order routing";
  std::uint32_t stride = 1;
  for (const std::uint32_t size : shape_.sizes) {
    if (shape_.wraps) traits.add_ring({stride, size});
    stride *= size;
  }
  return traits;
}

}  // namespace orrery
