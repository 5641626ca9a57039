#include <set>

#include "network/bill/max_flow.h"
#include "network/routing/router.h"
#include "network/topology/graph/graph_topology.h"
#include "network/topology/topology_description.h"
#include "tests/helpers/dice.h"
#include "tests/helpers/scenarios.h"

namespace orrery::test {
namespace {

struct Known {
  std::string keys;
  const char* routing;
  NpuId npus;
  /// The most links on a route.
  std::uint32_t diameter;
  /// In links of the usual bandwidth, between the lower and the upper half of the NPUs.
  double bisection;
};

const std::vector<Known> known = {
    {"type: leaf-spine, leaves: 4, npus-per-leaf: 4", "ecmp", 16, 4, 8},
    {"type: leaf-spine, leaves: 4, npus-per-leaf: 6, oversubscription: '3:1'", "ecmp", 24, 4, 4},
    {"type: leaf-spine, leaves: 2, npus-per-leaf: 4, links-per-npu: 2, spines: 2, uplink: {links: 3}", "ecmp",
     8, 4, 6},
    {"type: leaf-spine, leaves: 2, npus-per-leaf: 5, spines: 3, oversubscription: 2", "ecmp", 10, 4, 2.5},
    {"type: fat-tree, radix: 4", "ecmp", 16, 6, 8},
    {"type: fat-tree, radix: 8, npus-per-server: 2, scale-up: {bandwidth: 9GB/s, latency: 5ns}", "ecmp", 128,
     6, 64},
    {"type: leaf-spine, leaves: 2, npus-per-leaf: 6, links-per-npu: 2, oversubscription: 4, npus-per-server: "
     "3, scale-up: {bandwidth: 9GB/s, latency: 5ns}",
     "ecmp", 12, 4, 3},
    {"type: fat-tree, pods: 2, leaves-per-pod: 4, npus-per-leaf: 4, oversubscription: 2, "
     "core-oversubscription: 2, core-link: {links: 2}",
     "ecmp", 32, 6, 4},
    {"type: rail-optimised, servers: 8, npus-per-server: 4, servers-per-leaf: 2, scale-up: {bandwidth: "
     "9GB/s, latency: 5ns}",
     "ecmp", 32, 4, 16},
    {"type: rail-optimised, servers: 8, npus-per-server: 2, servers-per-leaf: 2, pods: 2, scale-up: "
     "{bandwidth: 9GB/s, latency: 5ns}",
     "ecmp", 16, 6, 8},
    {"type: rail-optimised, servers: 4, npus-per-server: 4, spines: 0, "
     "scale-up: {bandwidth: 9GB/s, latency: 5ns}",
     "ecmp", 16, 4, 8},
    {"type: dragonfly, groups: 6, routers-per-group: 3, npus-per-router: 2", "minimal", 36, 5, 9},
    {"type: dragonfly, groups: 4, routers-per-group: 3, npus-per-router: 2, global: {links: 2}", "valiant",
     24, 7, 8},
    {"type: torus, sizes: [3, 2, 6]", "dimension-order", 36, 5, 12},
    {"type: torus, sizes: [4, 4]", "ecmp", 16, 4, 8},
    {"type: mesh, sizes: [5, 4]", "dimension-order", 20, 7, 5},
    {"type: mesh, sizes: [3, 1, 4]", "ecmp", 12, 5, 3},
    {"type: dimensions, dimensions: [{shape: switch, size: 3, " + plain_links + "}, {shape: ring, size: 4, " +
         plain_links + "}]",
     "dimension-order", 12, 4, 6},
    {"type: graph, file: " ORRERY_SOURCE "/examples/two-leaves.txt", "ecmp", 8, 4, 200},
};

std::unique_ptr<Topology> build(const Known& entry) {
  const bool has_own_links =
      entry.keys.starts_with("type: dimensions") || entry.keys.starts_with("type: graph");
  TopologyDescription description =
      read_topology(parse_yaml("{" + entry.keys + (has_own_links ? "" : ", " + plain_links) + "}", "test"));
  read_routing(parse_yaml(entry.routing, "test"), description);
  return make_topology(description);
}

/// The links of a flow's route, which must be up.
std::uint32_t walk(const Router& router, NpuId from, NpuId to, Tag tag) {
  std::uint32_t links = 0;
  for (NodeId node = from; node != to && links <= router.topology().node_count(); ++links) {
    const std::uint32_t port = router.next_port(node, router.route_of(from, to, tag), Instant());
    EXPECT_GT(router.share(node, port, Instant()), 0);
    EXPECT_TRUE(node == from || router.topology().forwards(node));
    node = router.topology().port(node, port).peer;
  }
  return links;
}

std::set<NodeId> reachable_from(const Router& router, NodeId start) {
  std::set<NodeId> reached = {start};
  for (std::vector<NodeId> open = {start}; !open.empty();) {
    const NodeId node = open.back();
    open.pop_back();
    for (std::uint32_t port = 0; port < router.topology().degree(node); ++port) {
      const NodeId peer = router.topology().port(node, port).peer;
      if (router.share(node, port, Instant()) > 0 && reached.insert(peer).second &&
          router.topology().forwards(peer))
        open.push_back(peer);
    }
  }
  return reached;
}

}  // namespace

TEST(Topology, EveryCableIsTheSameFromBothEnds) {
  for (const Known& entry : known) {
    const auto topology = build(entry);
    EXPECT_EQ(topology->npu_count(), entry.npus) << entry.keys;
    for (NodeId node = 0; node < topology->node_count(); ++node) {
      for (std::uint32_t number = 0; number < topology->degree(node); ++number) {
        const Port out = topology->port(node, number);
        const Port back = topology->port(out.peer, out.peer_port);
        ASSERT_TRUE(back.peer == node && back.peer_port == number && *back.link == *out.link) << entry.keys;
      }
    }
  }
}

TEST(Topology, HasItsKnownDiameterAndBisection) {
  for (const Known& entry : known) {
    const auto topology = build(entry);
    const Router router(*topology, {}, 0);
    std::uint32_t longest = 0;
    for (NpuId i = 0; i < entry.npus * entry.npus * 4; ++i)
      longest = std::max(longest, walk(router, i % entry.npus, i / entry.npus % entry.npus, i));
    EXPECT_EQ(longest, entry.diameter) << entry.keys;
    EXPECT_NEAR(max_flow_from_lower(*topology, entry.npus / 2), entry.bisection, 1e-6) << entry.keys;
  }
}

TEST(Router, FindsAWayRoundFaultsExactlyWhenThereIsOne) {
  Dice dice(1);
  for (const Known& entry : known) {
    SCOPED_TRACE(entry.keys);
    const auto topology = build(entry);
    for (const double chance : {0.05, 0.2, 0.4}) {
      const Router router(*topology, random_cables(*topology, chance, false, dice.below(1000)), 0);
      for (int i = 0; i < 40; ++i) {
        const std::vector<std::uint32_t> ends = dice.shuffled(entry.npus);
        if (reachable_from(router, ends[0]).contains(ends[1])) {
          EXPECT_LT(walk(router, ends[0], ends[1], i), topology->node_count());
        } else {
          EXPECT_THROW(walk(router, ends[0], ends[1], i), Error);
        }
      }
    }
  }
}

TEST(GraphFile, ReadsSimAisDialectAndSwitchesBeforeHosts) {
  const Scratch folder;
  const GraphShape simai =
      read_graph_file(folder.write("a.txt",
                                   "4 2 1 1 4 A100\r\n2 3\r\n0 2 2400Gbps 0.000025ms 0\r\n1 2 2400Gbps 25ns "
                                   "0\r\n0 3 100Gb/s 0.0005ms 0\r\n1 3 12.5GB/s 5e-7 0\r\nprose"));
  EXPECT_EQ(simai.server_size, 2);
  EXPECT_THAT(simai.kinds, ElementsAre(LinkSpec{300, 25}, LinkSpec{12.5, 500}));
  const GraphTables tables(
      read_graph_file(folder.write("b.txt", "3 1 2 0 0 1 1Gbps 1us 0 0 2 1Gbps 1us 0")).tables);
  EXPECT_THAT(std::vector(tables.file_ids().begin(), tables.file_ids().end()), ElementsAre(1, 2, 0));
  EXPECT_THAT([&] { read_graph_file(folder.write("c.txt", "3 1 2\n2\n0 2 1Gbps 1us 0\n1 7 1Gbps 1us 0")); },
              testing::ThrowsMessage<InputError>(HasSubstr("c.txt:4: an end of link 2 of 2 is '7'")));
}

}  // namespace orrery::test
