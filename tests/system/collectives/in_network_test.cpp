#include "tests/helpers/dice.h"
#include "tests/helpers/scenarios.h"

namespace orrery::test {
namespace {

Results run_in_network(const std::string& network, const std::string& kind, const std::string& size,
                       const std::string& algorithms = "inNetwork") {
  return run_scenario(network, fmt::format("{{phases: [{{collective: {}, size: {}}}]}}", kind, size),
                      fmt::format("system: {{{}-implementation: {}}}", kind, algorithms));
}

}  // namespace

TEST(InNetwork, AnAllReduceCrossesEachLinkOnceOnEveryBackend) {
  for (const char* backend : {"analytical", "congestion", "flow", "packet", "flit"}) {
    const Results results =
        run_in_network(leaf_spine("leaves: 3, npus-per-leaf: 4", backend), "all-reduce", "256KB");
    // The pipeline fills over three links, and packets have headers.
    EXPECT_THAT(results.last_finish(), near(256'000 * 1.05, 0.05)) << backend;
    EXPECT_THAT(results["links/bytes"],
                AllOf(testing::SizeIs(2 * (12 + 3)), Each(near(256'000 * 1.04, 0.04))))
        << backend;
  }
}

TEST(InNetwork, EachKindLoadsTheLinksByItsOwnRule) {
  const std::string star =
      "backend: analytical, topology: {type: dimensions, dimensions: [{shape: switch, size: 4, " +
      plain_links + "}]}";
  for (const auto& [kind, up, down] : {std::tuple{"all-reduce", 4000, 4000},
                                       {"reduce-scatter", 4000, 1000},
                                       {"all-gather", 4000, 12000},
                                       {"broadcast", 0, 4000},
                                       {"reduce", 4000, 0}}) {
    const Results results = run_in_network(star, kind, "4000");
    EXPECT_EQ(results.link_bytes(1, 4), up) << kind;
    EXPECT_EQ(results.link_bytes(4, 1), down) << kind;
  }
  EXPECT_EQ(run_in_network(star, "all-reduce", "4000").last_finish(), 2 * (10 + 100 + 4000));
}

TEST(InNetwork, NobodyHasTheResultBeforeTheLastMemberGivesItsPart) {
  const Results results = run_scenario(leaf_spine("leaves: 2, npus-per-leaf: 2"),
                                       "{stragglers: [{npu: 3, slowdown: 50}], phases: [{compute: 1us}, "
                                       "{collective: all-reduce, size: 100, barrier: off}]}",
                                       "system: {all-reduce-implementation: inNetwork}");
  EXPECT_THAT(results.finish(), Each(50'000 + 20 + 4 * 200));
}

TEST(InNetwork, ItSharesLinksWithOtherTraffic) {
  for (const char* backend : {"congestion", "flow", "packet", "flit"}) {
    const Results results =
        run_scenario(leaf_spine("leaves: 2, npus-per-leaf: 2, spines: 1, oversubscription: 2", backend),
                     "{placement: [0, 2], phases: [{collective: all-reduce, size: 100KB}]}, "
                     "{placement: [1, 3], phases: [{flows: shift, size: 100KB}]}",
                     "system: {all-reduce-implementation: inNetwork}");
    EXPECT_THAT(results.last_finish(), near(215'000, 0.08)) << backend;
  }
}

TEST(InNetwork, RandomGroupsFinishOnAnyTopology) {
  const std::array topologies = {
      "type: rail-optimised, servers: 4, npus-per-server: 4, scale-up: {bandwidth: 9GB/s, latency: 30ns}",
      "type: fat-tree, radix: 4", "type: torus, sizes: [4, 4]",
      "type: dragonfly, groups: 4, routers-per-group: 2, npus-per-router: 2"};
  for (std::uint64_t seed = 0; seed < 12; ++seed) {
    Dice dice(seed);
    const char* kind =
        std::array{"all-reduce", "all-gather", "reduce-scatter", "broadcast"}.at(dice.below(4));
    const Results results = run_scenario(
        fmt::format("backend: {}, topology: {{{}, {}}}",
                    std::array{"analytical", "congestion", "packet"}.at(seed % 3), topologies.at(seed % 4),
                    plain_links),
        fmt::format("{{npus: {}, placement: random, steps: 2, phases: [{{compute: 1us, jitter: 50%}}, "
                    "{{collective: {}, size: 20KB}}]}}",
                    4 * (1 + dice.below(4)), kind),
        fmt::format(
            "seed: {}\nsystem: {{preferred-dataset-splits: 2, {}-implementation: [inNetwork, in_network]}}",
            seed, kind));
    EXPECT_GT(results.total("npus/bytes_received"), 20'000) << seed;
  }
}

TEST(InNetwork, AllToAllIsRefused) {
  EXPECT_THAT(scenario_fault(leaf_spine("leaves: 2, npus-per-leaf: 2"), "{phases: [{compute: 1us}]}",
                             "system: {all-to-all-implementation: inNetwork}"),
              HasSubstr("use 'direct'"));
}

}  // namespace orrery::test
