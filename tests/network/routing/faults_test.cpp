// Random faults that are drawn for a link when it is asked about, instead of being listed.
#include <cmath>
#include <set>

#include "network/routing/router.h"
#include "tests/helpers/dice.h"
#include "tests/helpers/stage.h"
#include "tests/helpers/topologies.h"
#include "tests/helpers/world.h"

namespace orrery::test {
namespace {

using Link = std::pair<NodeId, std::uint32_t>;

/// The same faults twice. Their times are few, so that they often meet on one cable at one time.
struct TwinFaults {
  Faults listed;
  Faults drawn;

  TwinFaults(const Topology& topology, Dice& dice) {
    for (int entry = 0; entry < 12; ++entry) {
      const NodeId node = dice.below(topology.node_count());
      const LinkFault change{node, dice.below(topology.degree(node)), at_ns(dice.below(3)),
                             dice.pick({0.0, 0.25, 0.5, 1.0}), dice.one_in(2)};
      if (dice.one_in(2)) {
        listed.add(change);
        drawn.add(change);
        continue;
      }
      const RandomFault fault{change, dice.pick({0.0, 0.01, 0.3, 1.0}), dice.pick({0U, topology.npu_count()}),
                              dice.below(1000)};
      listed.add(fault, topology, SIZE_MAX);
      drawn.add(fault, topology, dice.pick({0, 20}));
    }
  }
};

void expect_same_link(const Router& drawn, const Router& listed, NodeId node, std::uint32_t port) {
  for (const Instant time : {at_ns(0), at_ns(1), at_ns(2)}) {
    ASSERT_EQ(drawn.share(node, port, time), listed.share(node, port, time));
    ASSERT_EQ(drawn.known_share(node, port, time), listed.known_share(node, port, time));
    ASSERT_EQ(drawn.next_change(node, port, time), listed.next_change(node, port, time));
    ASSERT_EQ(drawn.next_change(time), listed.next_change(time));
  }
}

std::multiset<Link> changing_links_of(const Router& router) {
  return {router.changing_links().begin(), router.changing_links().end()};
}

/// 8,192 cables between the switches.
const std::string wide_fabric = "leaves: 8, npus-per-leaf: 2, spines: 16, uplink: {links: 64}";

}  // namespace

TEST(DrawnFaults, AreThoseThatAListWouldHold) {
  Dice dice(5);
  std::size_t drawn_entries = 0;
  for (const char* keys :
       {"type: fat-tree, radix: 4, npus-per-server: 2, scale-up: {bandwidth: 9GB/s, latency: 5ns}",
        "type: leaf-spine, leaves: 3, npus-per-leaf: 3, links-per-npu: 2, uplink: {links: 2}, spines: 2",
        "type: dragonfly, groups: 4, routers-per-group: 3, npus-per-router: 2",
        "type: torus, sizes: [2, 3, 4]", "type: mesh, sizes: [4, 3]"}) {
    SCOPED_TRACE(keys);
    const auto topology = topology_of(keys);
    for (int round = 0; round < 30; ++round) {
      TwinFaults faults(*topology, dice);
      drawn_entries += faults.drawn.drawn().size();
      const Router listed(*topology, faults.listed.listed(), 0);
      const Router drawn(*topology, faults.drawn, 0);
      for (NodeId node = 0; node < topology->node_count(); ++node) {
        for (std::uint32_t port = 0; port < topology->degree(node); ++port)
          ASSERT_NO_FATAL_FAILURE(expect_same_link(drawn, listed, node, port));
      }
      ASSERT_EQ(changing_links_of(drawn), changing_links_of(listed));
      std::size_t visits = 0;
      faults.drawn.for_each(*topology, [&](const LinkFault& /*fault*/) { ++visits; });
      ASSERT_EQ(visits, faults.listed.count());
    }
  }
  EXPECT_GT(drawn_entries, 100);
}

TEST(DrawnFaults, AreCountedByAllRanksAndKeptByNone) {
  const auto topology = topology_of("type: fat-tree, radix: 64");
  constexpr double cables_between_switches = 64 * 64 * 64 / 2.0;
  constexpr double chance = 0.1;
  Faults faults = read_faults(parse_yaml("[{random: 10%}]", "test"), *topology, 1);
  EXPECT_THAT(faults.listed(), IsEmpty());
  faults.count_drawn(world(), *topology);
  const double binomial_deviation = std::sqrt(cables_between_switches * chance * (1 - chance));
  EXPECT_NEAR(faults.count(), cables_between_switches * chance, 4 * binomial_deviation);
  EXPECT_EQ(Router(*topology, faults, 0).changing_links().size(), 2 * faults.count());
}

TEST(DrawnFaults, RunAsTheSameFaultsNamedOneByOne) {
  const std::string change = "at: 20us, speed: 10%";
  std::string each_spine;
  for (int spine = 0; spine < 16; ++spine)
    each_spine += fmt::format("{{node: spine {}, {}}}, ", spine, change);
  for (const char* backend : {"analytical", "flow", "congestion", "packet"}) {
    SCOPED_TRACE(backend);
    const auto run = [&](const std::string& faults) {
      return run_scenario(
          leaf_spine(wide_fabric, backend) + ", faults: [" + faults + "]",
          "{phases: [{flows: [{from: 0, to: 15, size: 64kB}, {from: 9, to: 2, size: 64kB}]}]}");
    };
    const Results drawn = run("{random: 100%, " + change + "}");
    EXPECT_THAT(drawn.differences(run(each_spine)), ElementsAre("configuration"));
    EXPECT_THAT(drawn.texts.at("configuration")[0], HasSubstr("\"faulty_links\":8192"));
    // At most 20 kB cross before the change, and the rest at a tenth of the speed.
    EXPECT_GE(drawn.last_finish(), 20'000 + 10 * 44'000);
  }
}

}  // namespace orrery::test
