#include "network/topology/dragonfly_topology.h"

#include <fmt/core.h>

#include <algorithm>

#include "network/topology/link_keys.h"
#include "support/random.h"

namespace orrery {
namespace {

/// The scenario keys of the topology type `dragonfly`.
class DragonflyDesign final : public TopologyDesign {
 public:
  KeyTable keys() override {
    const auto npus = [this] {
      return std::uint64_t{shape_.npus_per_router} * shape_.routers_per_group * shape_.groups;
    };
    const auto usual = [this] { return shape_.npu_link; };
    KeyTable table = {npu_factor_key("npus-per-router", shape_.npus_per_router, npus, "NPUs on each router"),
                      npu_factor_key("routers-per-group", shape_.routers_per_group, npus,
                                     "Routers that are all joined to each other"),
                      npu_factor_key("groups", shape_.groups, npus, "Groups, each two of which are joined")};
    table.add(link_keys(shape_.npu_link));
    table.add(Key("local", link_keys(shape_.local_link, usual), Default::is("like the NPUs' links"),
                  "The links within a group"));
    table.add(Key("global",
                  link_keys(shape_.global_link, usual)
                      .add(parallel_links_key(shape_.links_per_pair, "Between each two groups")),
                  Default::is("like the NPUs' links"), "The links between groups"));
    return table.finish([this](Keys& keys) {
      if (std::uint64_t{shape_.groups} * shape_.groups * shape_.links_per_pair > max_links)
        keys.require("groups").fail(
            fmt::format("makes more than the limit of {} links; make it smaller", max_links));
    });
  }

  [[nodiscard]] std::unique_ptr<Topology> build(std::string_view routing) const override {
    DragonflyShape shape = shape_;
    shape.is_valiant = routing == "valiant";
    return std::make_unique<DragonflyTopology>(shape);
  }

  void for_each_link(const LinkVisitor& visit) override {
    for (LinkSpec* link : {&shape_.npu_link, &shape_.local_link, &shape_.global_link}) visit(*link, false);
  }

  // In a balanced dragonfly, a router has twice its NPUs' capacity in local links, and once in global ones.
  bool remove_oversubscription() override {
    const double of_router = shape_.npus_per_router * shape_.npu_link.bytes_per_ns;
    const bool has_raised_local =
        raise_to_carry(shape_.local_link, shape_.routers_per_group - 1, 2 * of_router);
    return raise_to_carry(shape_.global_link, (shape_.groups - 1) * shape_.links_per_pair,
                          of_router * shape_.routers_per_group) ||
           has_raised_local;
  }

 private:
  DragonflyShape shape_;
};

}  // namespace

TopologyType dragonfly_type() {
  return {"dragonfly", std::make_unique<DragonflyDesign>, {"minimal", "valiant"}};
}

DragonflyTopology::DragonflyTopology(const DragonflyShape& shape)
    : shape_(shape), first_global_port_(shape.npus_per_router + shape.routers_per_group - 1) {
  const std::uint32_t routers = shape.routers_per_group * shape.groups;
  set_counts(routers * shape.npus_per_router, routers);
}

std::uint32_t DragonflyTopology::degree(NodeId node) const {
  if (!is_switch(node)) return 1;
  const std::uint32_t cables = (shape_.groups - 1) * shape_.links_per_pair;
  const std::uint32_t place = (node - npu_count()) % shape_.routers_per_group;
  return first_global_port_ + (cables + shape_.routers_per_group - 1 - place) / shape_.routers_per_group;
}

Port DragonflyTopology::port(NodeId node, std::uint32_t port) const {
  if (!is_switch(node))
    return {npu_count() + node / shape_.npus_per_router, node % shape_.npus_per_router, &shape_.npu_link};
  const std::uint32_t router = node - npu_count();
  if (port < shape_.npus_per_router) return {router * shape_.npus_per_router + port, 0, &shape_.npu_link};

  const std::uint32_t size = shape_.routers_per_group;
  const std::uint32_t place = router % size;
  if (port < first_global_port_) {
    const std::uint32_t other = port - shape_.npus_per_router;
    const std::uint32_t to = other < place ? other : other + 1;
    return {node - place + to, local_port(to, place), &shape_.local_link};
  }
  const std::uint32_t cable = (port - first_global_port_) * size + place;
  const std::uint32_t far_group = (router / size + cable / shape_.links_per_pair + 1) % shape_.groups;
  const std::uint32_t far_cable = cable_to(far_group, router / size, cable % shape_.links_per_pair);
  return {npu_count() + far_group * size + far_cable % size, first_global_port_ + far_cable / size,
          &shape_.global_link};
}

std::uint32_t DragonflyTopology::next_group(std::uint32_t group, const Route& route) const {
  const std::uint32_t npus_per_group = shape_.npus_per_router * shape_.routers_per_group;
  const std::uint32_t last = route.destination / npus_per_group;
  if (!shape_.is_valiant || shape_.groups <= 2 || group != route.source / npus_per_group) return last;
  auto third = static_cast<std::uint32_t>(scramble(route.hash) % (shape_.groups - 2));
  if (third >= std::min(group, last)) ++third;
  if (third >= std::max(group, last)) ++third;
  return third;
}

PortSet DragonflyTopology::next_ports(NodeId node, const Route& route) const {
  if (!is_switch(node)) return {0, 1};
  const std::uint32_t size = shape_.routers_per_group;
  const std::uint32_t router = node - npu_count();
  const std::uint32_t target = route.destination / shape_.npus_per_router;
  if (router == target) return {route.destination % shape_.npus_per_router, 1};
  if (router / size == target / size) return {local_port(router % size, target % size), 1};

  // Use this router's own global links to the next group if it has any. Otherwise take a local link
  // to a router that has one.
  const std::uint32_t first_cable = cable_to(router / size, next_group(router / size, route), 0);
  const std::uint32_t end_cable = first_cable + shape_.links_per_pair;
  const std::uint32_t own_cable = first_cable + (router % size + size - first_cable % size) % size;
  if (own_cable < end_cable)
    return {first_global_port_ + own_cable / size, (end_cable - own_cable + size - 1) / size};
  std::vector<std::uint32_t>& ports = lists_.draft();
  for (std::uint32_t cable = first_cable; cable < end_cable; ++cable)
    ports.push_back(local_port(router % size, cable % size));
  return lists_.keep();
}

double DragonflyTopology::longest_latency_ns() const {
  const double global_hops = shape_.is_valiant ? 2 : 1;
  return 2 * shape_.npu_link.latency_ns + (global_hops + 1) * shape_.local_link.latency_ns +
         global_hops * shape_.global_link.latency_ns;
}

std::vector<LogicalDimension> DragonflyTopology::logical_dimensions() const {
  const double own = shape_.npu_link.bytes_per_ns;
  return {{shape_.npus_per_router, own},
          {shape_.routers_per_group, std::min(own, shape_.local_link.bytes_per_ns)},
          {shape_.groups, std::min(own, shape_.global_link.bytes_per_ns)}};
}

std::vector<WiringTier> DragonflyTopology::wiring_tiers() const {
  // A Valiant route may load any link.
  if (shape_.is_valiant) return {};
  const LinkSpec& own = shape_.npu_link;
  const WiringTier router{.size = shape_.npus_per_router,
                          .bytes_per_ns = own.bytes_per_ns,
                          .latency_ns = 2 * own.latency_ns,
                          .port_bytes_per_ns = own.bytes_per_ns,
                          .name = "router"};
  const auto above = [&](const char* name, std::uint32_t size, const LinkSpec& link, std::uint32_t links,
                         double further) {
    WiringTier tier = router;
    tier.name = name;
    tier.size = size;
    tier.bytes_per_ns = std::min(own.bytes_per_ns, link.bytes_per_ns);
    tier.latency_ns += link.latency_ns;
    tier.pair_bytes_per_ns = links * link.bytes_per_ns;
    tier.exit_bytes_per_ns = (size - 1) * tier.pair_bytes_per_ns + further;
    return tier;
  };
  std::vector<WiringTier> tiers = {router};
  // The first router of a group has the most global links.
  const double global = (degree(npu_count()) - first_global_port_) * shape_.global_link.bytes_per_ns;
  if (shape_.routers_per_group > 1)
    tiers.push_back(above("local", shape_.routers_per_group, shape_.local_link, 1, global));
  if (shape_.groups > 1)
    tiers.push_back(above("global", shape_.groups, shape_.global_link, shape_.links_per_pair, 0));
  return tiers;
}

std::vector<Role> DragonflyTopology::roles() const {
  return {{"npu", 0, npu_count()}, {"router", npu_count(), node_count() - npu_count()}};
}

std::string DragonflyTopology::describe() const {
  return fmt::format("a dragonfly ({} of {}, {} routing)", counted(shape_.groups, "group"),
                     counted(shape_.routers_per_group, "router"), shape_.is_valiant ? "Valiant" : "minimal");
}

}  // namespace orrery
