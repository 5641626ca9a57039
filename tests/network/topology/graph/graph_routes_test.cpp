#include <gmock/gmock.h>

#include <numeric>

#include "network/topology/graph/graph_topology.h"
#include "tests/helpers/dice.h"

namespace orrery::test {
namespace {

/// Sparse or dense, often in pieces, with parallel cables, switches that have the same neighbours, and
/// hosts on several switches.
GraphShape random_graph(Dice& dice) {
  GraphShape shape;
  shape.hosts = shape.npus = dice.between(2, 12);
  const std::uint32_t originals = dice.between(2, 30);
  const std::uint32_t switches = originals + dice.below(10);
  std::vector<GraphTables::Cable> cables;
  const std::vector<std::uint32_t> file_ids = dice.shuffled(shape.hosts + switches);
  shape.kinds = {{1, 1}};
  for (std::uint32_t i = dice.between(originals / 2, 3 * originals); i > 0; --i) {
    const std::vector<std::uint32_t> ends = dice.shuffled(originals);
    cables.push_back({shape.hosts + ends[0], shape.hosts + ends[1]});
  }
  for (NodeId twin = shape.hosts + originals; twin < shape.hosts + switches; ++twin) {
    const NodeId original = shape.hosts + dice.below(originals);
    for (const GraphTables::Cable& cable : std::vector(cables)) {
      if (cable.a == original || cable.b == original) cables.push_back({twin, cable.a + cable.b - original});
    }
  }
  for (NodeId host = 0; host < shape.hosts; ++host) {
    for (std::uint32_t i = dice.between(1, 3); i > 0; --i)
      cables.push_back({host, shape.hosts + dice.below(switches)});
  }
  shape.tables = GraphTables::write(shape.hosts, file_ids, cables);
  return shape;
}

/// By node, through switches only; -1 if there is no path.
std::vector<int> plain_hops_to(const Topology& graph, NodeId target) {
  std::vector<int> hops(graph.node_count(), -1);
  hops[target] = 0;
  std::vector<NodeId> reached = {target};
  for (std::size_t i = 0; i < reached.size(); ++i) {
    for (std::uint32_t port = 0; port < graph.degree(reached[i]); ++port) {
      const NodeId peer = graph.port(reached[i], port).peer;
      if (!graph.forwards(peer) || hops[peer] >= 0) continue;
      hops[peer] = hops[reached[i]] + 1;
      reached.push_back(peer);
    }
  }
  return hops;
}

std::vector<std::uint32_t> plain_next_ports(const Topology& graph, NodeId node,
                                            const std::vector<int>& hops) {
  std::map<int, std::vector<std::uint32_t>> by_hops;
  for (std::uint32_t port = 0; port < graph.degree(node); ++port) {
    if (const int left = hops[graph.port(node, port).peer]; left >= 0) by_hops[left].push_back(port);
  }
  if (by_hops.empty()) return {};
  std::vector<std::uint32_t> ports = by_hops.begin()->second;
  std::ranges::stable_sort(ports, std::greater(),
                           [&](std::uint32_t port) { return graph.file_id(graph.port(node, port).peer); });
  return ports;
}

}  // namespace

TEST(GraphRoutes, AreTheShortestWhateverIsRemembered) {
  Dice dice(1);
  for (int round = 0; round < 150; ++round) {
    const GraphShape shape = random_graph(dice);
    const GraphTopology graph(shape, dice.pick<std::size_t>({0, 150, 1 << 20}));
    for (NpuId destination = 0; destination < graph.npu_count(); ++destination) {
      const std::vector<int> hops = plain_hops_to(graph, destination);
      for (NodeId node = 0; node < graph.node_count(); ++node) {
        if (node == destination) continue;
        const PortSet ports = graph.next_ports(node, {0, destination, 0});
        std::vector<std::uint32_t> found;
        for (std::uint32_t i = 0; i < ports.count; ++i) found.push_back(ports[i]);
        ASSERT_EQ(found, plain_next_ports(graph, node, hops)) << round;
      }
    }
    int radius = 0;
    for (NodeId node = shape.hosts; node < graph.node_count() && radius == 0; ++node)
      radius = std::ranges::max(plain_hops_to(graph, node));
    EXPECT_EQ(graph.longest_latency_ns(), 2 * radius + 2);
  }
}

TEST(GraphRoutes, TakeBoundedMemoryAndLittleInAClosFabric) {
  constexpr std::uint32_t switches = 500;
  const auto bytes_after_all_pairs = [](const auto& neighbours_of) {
    const std::vector<std::uint32_t> groups = SwitchDistances::find_groups(switches, neighbours_of);
    SwitchDistances distances(groups, 10'000);
    for (std::uint32_t pair = 0; pair < switches * switches; pair += 7) {
      SwitchDistances::Candidate from{pair % switches};
      distances.measure_nearest({&from, 1}, pair / switches);
    }
    return distances.row_bytes();
  };
  EXPECT_EQ(bytes_after_all_pairs([](std::uint32_t at) {
              return std::vector{(at + 1) % switches, (at + switches - 1) % switches};
            }),
            10'000);
  constexpr std::uint32_t spines = 20;
  EXPECT_EQ(bytes_after_all_pairs([](std::uint32_t at) {
              std::vector<std::uint32_t> other_tier(at < spines ? switches - spines : spines);
              std::iota(other_tier.begin(), other_tier.end(), at < spines ? spines : 0);
              return other_tier;
            }),
            8);
}

}  // namespace orrery::test
