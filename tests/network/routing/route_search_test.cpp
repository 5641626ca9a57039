#include <set>

#include "network/routing/detour_search.h"
#include "network/routing/path_weights.h"
#include "tests/helpers/dice.h"
#include "tests/helpers/topologies.h"

namespace orrery::test {
namespace {

const std::string with_servers = "npus-per-server: 4, scale-up: {bandwidth: 9GB/s, latency: 5ns}";

/// The rule of `Router`, by searches that only go forwards.
struct PlainSearch {
  const Router& router;
  Route route;

  [[nodiscard]] bool is_up(NodeId node, std::uint32_t port) const {
    return router.share(node, port, Instant()) > 0;
  }

  [[nodiscard]] bool is_healthy(NodeId node) const {
    if (node == route.destination) return true;
    const PortSet ports = router.topology().next_ports(node, route);
    for (std::uint32_t i = 0; i < ports.count; ++i) {
      if (is_up(node, ports[i]) && is_healthy(router.topology().port(node, ports[i]).peer)) return true;
    }
    return false;
  }

  [[nodiscard]] std::vector<std::uint32_t> detour(NodeId start) const {
    const Topology& topology = router.topology();
    std::vector<std::pair<NodeId, std::uint32_t>> rim = {{start, 0}};
    std::set<NodeId> seen = {start};
    std::map<std::uint32_t, std::vector<std::uint32_t>> ports_by_hops;
    while (!rim.empty() && ports_by_hops.empty()) {
      for (const auto& [node, first_port] : std::exchange(rim, {})) {
        const std::uint32_t degree = topology.degree(node);
        for (std::uint32_t i = 0; i < degree; ++i) {
          const std::uint32_t port = (Router::pick(node, route, degree) + i) % degree;
          const NodeId peer = topology.port(node, port).peer;
          if ((peer == route.destination || topology.forwards(peer)) && is_up(node, port) &&
              seen.insert(peer).second)
            rim.emplace_back(peer, node == start ? port : first_port);
        }
      }
      for (const auto& [node, port] : rim) {
        if (is_healthy(node))
          ports_by_hops[RouteSearch(router, route, Instant()).hops_left(node)].push_back(port);
      }
    }
    return ports_by_hops.empty() ? std::vector<std::uint32_t>() : ports_by_hops.begin()->second;
  }
};

/// Counts the links that are looked at.
class WatchedTopology final : public Topology {
 public:
  explicit WatchedTopology(const std::string& keys) : inner_(topology_of(keys)) {
    set_counts(inner_->npu_count(), inner_->node_count() - inner_->npu_count());
  }

  [[nodiscard]] Port port(NodeId node, std::uint32_t port) const override {
    ++links_seen;
    return inner_->port(node, port);
  }
  [[nodiscard]] std::uint32_t degree(NodeId node) const override { return inner_->degree(node); }
  [[nodiscard]] PortSet next_ports(NodeId node, const Route& route) const override {
    return inner_->next_ports(node, route);
  }
  [[nodiscard]] bool forwards(NodeId node) const override { return inner_->forwards(node); }
  [[nodiscard]] double longest_latency_ns() const override { return 0; }
  [[nodiscard]] std::vector<LogicalDimension> logical_dimensions() const override { return {}; }
  [[nodiscard]] std::string describe() const override { return {}; }

  mutable std::uint64_t links_seen = 0;

 private:
  std::unique_ptr<Topology> inner_;
};

}  // namespace

TEST(RouteSearch, FindsFromBothEndsWhatItWouldFromOne) {
  Dice dice(3);
  for (const auto& [keys, routing] :
       {std::pair<std::string, std::string>{"type: fat-tree, radix: 8, " + with_servers, "ecmp"},
        {"type: leaf-spine, leaves: 6, npus-per-leaf: 3, links-per-npu: 2, uplink: {links: 2}, spines: 2",
         "ecmp"},
        {"type: rail-optimised, servers: 16, servers-per-leaf: 2, pods: 2, " + with_servers, "ecmp"},
        {"type: dragonfly, groups: 7, routers-per-group: 3, npus-per-router: 2", "valiant"},
        {"type: torus, sizes: [6, 5, 4]", "dimension-order"},
        {"type: mesh, sizes: [6, 6]", "ecmp"}}) {
    SCOPED_TRACE(keys);
    const auto topology = topology_of(keys, routing);
    for (int round = 0; round < 60; ++round) {
      const std::vector<std::uint32_t> ends = dice.shuffled(topology->npu_count());
      std::vector<LinkFault> faults = random_cables(*topology, dice.pick({0.0, 0.03, 0.2}), false, round);
      for (std::uint32_t port = 0; port < topology->degree(ends[1]); ++port) {
        if (dice.one_in(2)) faults.push_back({ends[1], port, Instant()});
      }
      const Router router(*topology, faults, 0);
      const PlainSearch plain{router, router.route_of(ends[0], ends[1], round)};
      for (int i = 0; i < 6; ++i) {
        const NodeId node = i == 0 ? ends[0] : dice.below(topology->node_count());
        RouteSearch routes(router, plain.route, Instant());
        // The answers must not depend on how far the backward search has come.
        routes.list_healthy_nodes(dice.pick({0, 10, 100'000}));
        ASSERT_EQ(routes.hops_left(node) != RouteSearch::broken, plain.is_healthy(node));
        if (plain.is_healthy(node)) continue;
        ASSERT_EQ(ways_to_health(routes, node), plain.detour(node));
      }
    }
  }
}

TEST(RouteSearch, CostsNoMoreInALargerMachine) {
  const auto links_seen = [](int pods, const std::string& servers) {
    const WatchedTopology topology(fmt::format(
        "type: fat-tree, pods: {}, leaves-per-pod: 8, npus-per-leaf: 8, spines: 8, cores-per-spine: 8{}",
        pods, servers));
    const NpuId last = topology.npu_count() - 1;
    const Router router(topology, {{last, 0, Instant()}}, 0);
    const Route route = router.route_of(0, last, 0);
    EXPECT_EQ(router.has_path(route, Instant()), !servers.empty());
    for (NodeId node = 0; !servers.empty() && node != last;)
      node = topology.port(node, router.next_port(node, route, Instant())).peer;
    return topology.links_seen;
  };
  EXPECT_LT(links_seen(512, ""), 100);
  // The way round leads through another NPU of the server. A core switch has a port for each pod.
  EXPECT_LT(links_seen(512, ", " + with_servers), links_seen(16, ", " + with_servers) + 4 * 512);
}

TEST(PathWeights, AreExactAndSkipTheRoutesThatNoFaultTouches) {
  const WatchedTopology topology("type: fat-tree, radix: 48");
  const NodeId first_leaf = topology.npu_count();
  const NpuId last = topology.npu_count() - 1;
  constexpr std::uint32_t first_uplink = 24;
  const NodeId last_spine = topology.port(first_leaf, 47).peer;
  const auto weights_under = [&](const LinkFault& fault, NpuId destination) {
    const Router router(topology, {fault}, 0);
    PathWeights weights(router);
    topology.links_seen = 0;
    const auto found = weights.weights_of(first_leaf, {first_uplink, 24}, destination, Instant());
    return std::vector(found.begin(), found.end());
  };
  std::vector<double> expected(24, 1);
  const LinkFault far_uplink{topology.port(last, 0).peer, 47, Instant(), 0.5};
  EXPECT_EQ(weights_under(far_uplink, last - 24), expected);
  // The routes have four links after the first, for each of 24 spines and 24 cores.
  EXPECT_LT(topology.links_seen, 24 * 24);
  expected.back() = 0.5;
  EXPECT_EQ(weights_under(far_uplink, last), expected);
  expected.back() = 23.0 / 24;
  EXPECT_EQ(weights_under({last_spine, first_uplink, Instant()}, last), expected);
}

TEST(RouteSearch, TrafficForAnNpuWithoutItsLinkGoesThroughItsServer) {
  for (const char* backend : {"analytical", "congestion", "flow", "packet"}) {
    const Results results =
        run_scenario(leaf_spine("leaves: 6, npus-per-leaf: 4, " + with_servers, backend) +
                         ", faults: [{link: [npu 23, leaf 5]}]",
                     "{phases: [{flows: [{from: 0, to: 23, size: 50KB}, {from: 9, to: 23, size: 50KB}]}]}");
    // The nodes are 24 NPUs, then the scale-up switches.
    EXPECT_GE(results.link_bytes(29, 23), 100'000) << backend;
  }
}

}  // namespace orrery::test
