// What other layers rely on in a Clos fabric, on random shapes.

#include "tests/helpers/random_clos.h"

#include <algorithm>
#include <cmath>
#include <set>
#include <string>
#include <vector>

#include "network/routing/route_time.h"
#include "network/topology/topology_check.h"
#include "network/topology/topology_description.h"
#include "tests/helpers/scenarios.h"

namespace orrery::test {
namespace {

void for_random_closes(const std::function<void(const Topology&, const std::string&)>& check) {
  for (std::uint64_t seed = 0; seed < 150 && !testing::Test::HasFailure(); ++seed) {
    const std::string keys = random_clos(seed);
    SCOPED_TRACE(keys);
    check(*make_topology(read_topology(parse_yaml(keys, "test"))), keys);
  }
}

std::vector<RouteHop> first_route(const Topology& topology, NpuId source, NpuId destination) {
  std::vector<RouteHop> hops;
  const auto first_port = [&](NodeId node) { return topology.next_ports(node, {source, destination})[0]; };
  walk_route(topology, source, destination, first_port, [&](const RouteHop& hop) { hops.push_back(hop); });
  return hops;
}

/// For each hop, the links that some equal-cost route takes there.
std::vector<std::set<std::int64_t>> links_by_hop(const Topology& topology, NpuId source, NpuId destination) {
  std::vector<std::set<std::int64_t>> links;
  for (std::set<NodeId> nodes = {source}; !nodes.contains(destination);) {
    links.emplace_back();
    for (const NodeId node : std::exchange(nodes, {})) {
      const PortSet ports = topology.next_ports(node, {source, destination});
      for (std::uint32_t i = 0; i < ports.count; ++i) {
        links.back().insert(link_key(node, ports[i]));
        nodes.insert(topology.port(node, ports[i]).peer);
      }
    }
  }
  return links;
}

std::set<std::int64_t> links_of_trunk(const Topology& topology, const RouteHop& hop) {
  const bool is_up = hop.node < hop.port.peer;
  const NodeId node = is_up ? hop.node : hop.port.peer;
  const std::uint32_t number = is_up ? hop.number : hop.port.peer_port;
  const Trunk trunk = topology.trunk_at(node, number);
  std::set<std::int64_t> links;
  for (std::uint32_t i = 0; i < trunk.width(); ++i) {
    const Port far = topology.port(node + i / trunk.ports, number + i % trunk.ports);
    links.insert(is_up ? link_key(node + i / trunk.ports, number + i % trunk.ports)
                       : link_key(far.peer, far.peer_port));
  }
  return links;
}

TEST(RandomClos, CablesLeadBackAndRolesAreEven) {
  for_random_closes([](const Topology& topology, const std::string& /*keys*/) {
    EXPECT_EQ(find_flaw(topology), "");
    for (const Role& role : topology.roles()) {
      for (NodeId node = role.first; node < role.first + role.count; ++node)
        EXPECT_EQ(topology.degree(node), topology.degree(role.first));
    }
    EXPECT_TRUE(std::ranges::is_sorted(topology.block_sizes()));
  });
}

void check_route(const Topology& topology, NpuId source, NpuId destination) {
  const std::vector<RouteHop> hops = first_route(topology, source, destination);
  const std::vector<std::set<std::int64_t>> links = links_by_hop(topology, source, destination);
  ASSERT_EQ(links.size(), hops.size());
  const bool stays = source / topology.server_size() == destination / topology.server_size();
  double latency_ns = 0;
  for (std::size_t i = 0; i < hops.size(); ++i) {
    EXPECT_EQ(links[i], links_of_trunk(topology, hops[i]))
        << source << " to " << destination << ", hop " << i;
    latency_ns += hops[i].port.link->latency_ns;
    if (i == 0 || (!stays && !topology.traits().has_private_servers)) continue;
    EXPECT_EQ(topology.kind_of(hops[i].node) == NodeKind::scale_up, stays);
  }
  EXPECT_LE(latency_ns, topology.longest_latency_ns());
  for (const RouteHop& hop : first_route(topology, destination, source))
    latency_ns -= hop.port.link->latency_ns;
  EXPECT_EQ(latency_ns, 0);
  const auto [first, last] = topology.senders_through(destination, hops.back().port.peer_port);
  EXPECT_TRUE(first <= source && source <= last);
}

TEST(RandomClos, RoutesSpreadOverOneTrunkAtEachHop) {
  for_random_closes([](const Topology& topology, const std::string& /*keys*/) {
    Dice dice(topology.node_count());
    for (int i = 0; i < 12 && topology.npu_count() > 1; ++i) {
      const NpuId source = dice.below(topology.npu_count());
      check_route(topology, source,
                  (source + dice.between(1, topology.npu_count() - 1)) % topology.npu_count());
    }
  });
}

/// The least capacity that the routes out of the first `block` NPUs have at one hop. They lead to the same
/// places in other blocks, so that none changes its rail.
double capacity_out_of(const Topology& topology, NpuId block) {
  std::vector<std::set<std::int64_t>> all;
  for (NpuId source = 0; source < block; ++source) {
    for (NpuId destination = source + block; destination < topology.npu_count(); destination += block) {
      const std::vector<std::set<std::int64_t>> links = links_by_hop(topology, source, destination);
      // The way down may be longer or shorter, so only the way up is a cut.
      all.resize(all.empty() ? (links.size() + 1) / 2 : std::min(all.size(), (links.size() + 1) / 2));
      for (std::size_t i = 0; i < all.size(); ++i) all[i].insert(links[i].begin(), links[i].end());
    }
  }
  double least = INFINITY;
  for (const std::set<std::int64_t>& links : all) {
    double capacity = 0;
    for (const std::int64_t key : links) {
      const auto [node, port] = link_of_key(key);
      capacity += topology.port(node, port).link->bytes_per_ns;
    }
    least = std::min(least, capacity);
  }
  return least;
}

void check_tier(const Topology& topology, const WiringTier& tier, NpuId below) {
  if (tier.size == 1) return;
  double latency_ns = 0;
  double rate = INFINITY;
  for (const RouteHop& hop : first_route(topology, 0, below)) {
    latency_ns += hop.port.link->latency_ns;
    rate = std::min(rate, hop.port.link->bytes_per_ns);
  }
  EXPECT_EQ(tier.latency_ns, latency_ns);
  EXPECT_EQ(tier.bytes_per_ns, rate);
  if (tier.is_scale_up) return;
  EXPECT_GE(tier.exit_bytes_per_ns * (1 + 1e-9), capacity_out_of(topology, below));
}

TEST(RandomClos, WiringAgreesWithRoutesAndCuts) {
  for_random_closes([](const Topology& topology, const std::string& /*keys*/) {
    NpuId below = 1;
    // What the tiers so far let out of `below` NPUs.
    double least_exit = INFINITY;
    for (const WiringTier& tier : topology.wiring_tiers()) {
      check_tier(topology, tier, below);
      if (!tier.is_scale_up) {
        least_exit = std::min({least_exit, tier.exit_bytes_per_ns, tier.port_bytes_per_ns * below});
        if (tier.size > 1) {
          EXPECT_NEAR(least_exit, capacity_out_of(topology, below), 1e-6) << below;
        }
      }
      below *= tier.size;
      least_exit *= tier.size;
    }
    EXPECT_EQ(below, topology.npu_count());
  });
}

}  // namespace
}  // namespace orrery::test
