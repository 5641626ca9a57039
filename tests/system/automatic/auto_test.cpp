#include <cmath>
#include <utility>

#include "tests/helpers/scenarios.h"

namespace orrery::test {
namespace {

const std::string with_auto = "system: {algorithm: auto}";
const std::string fabric_links = "bandwidth: 50GB/s, latency: 1us";

std::string rails_of(int servers, const std::string& more = "", const std::string& of_scale_up = "") {
  return fmt::format(
      "topology: {{type: rail-optimised, servers: {}, npus-per-server: 4, {} "
      "scale-up: {{{} bandwidth: 400GB/s, latency: 500ns}}, {}}}",
      servers, more, of_scale_up, fabric_links);
}

std::string torus_of(const std::string& sizes) {
  return fmt::format("topology: {{type: torus, sizes: [{}], {}}}", sizes, fabric_links);
}

std::string one_collective(const std::string& kind, Bytes bytes, const std::string& job_keys = "") {
  return fmt::format("{{{} phases: [{{collective: {}, size: {}}}]}}", job_keys, kind, bytes);
}

Results run_auto_alone(const std::string& network, const std::string& job,
                       const std::string& rest = with_auto) {
  return Study().scenario(scenario_of(network, job, rest)).run_alone();
}

const std::string& chosen(const Results& results) { return results.texts.at("collectives/algorithm").at(0); }

/// A collective of 1 GB, and the time that its tightest cut needs, worked out by hand.
struct LargeCase {
  std::string network;
  const char* kind;
  int npus;
  double bound_ms;
};

}  // namespace

TEST(ProgramAuto, LargeCollectivesComeWithinAFifthOfTheBound) {
  const std::string leaves =
      "topology: {type: leaf-spine, leaves: 4, npus-per-leaf: 4, " + fabric_links + "}";
  const std::string mesh = "topology: {type: mesh, sizes: [4, 4], " + fabric_links + "}";
  const std::string sites =
      "topology: {type: rail-optimised, servers: 16, npus-per-server: 8, servers-per-leaf: 4, "
      "scale-up: {bandwidth: 450GB/s, latency: 500ns}, "
      "sites: {count: 2, links: 8, bandwidth: 50GB/s, latency: 50us}, " +
      fabric_links + "}";
  const std::vector<LargeCase> cases = {
      // A server has 200 GB/s.
      {rails_of(8), "all-reduce", 32, 2 * 7.0 / 8 / 0.2},
      {rails_of(8, "servers-per-leaf: 4,"), "all-reduce", 32, 2 * 7.0 / 8 / 0.2},
      {rails_of(8, "spines: 0,"), "all-gather", 32, 7.0 / 8 / 0.2},
      {rails_of(6), "reduce-scatter", 24, 5.0 / 6 / 0.2},
      {rails_of(8), "all-to-all", 32, 4 * 7.0 / 8 / 0.2},
      {rails_of(8), "broadcast", 32, 1 / 0.2},
      {rails_of(8), "reduce", 32, 1 / 0.2},
      {rails_of(8), "gather", 32, 7.0 / 8 / 0.2},
      {rails_of(8), "scatter", 32, 7.0 / 8 / 0.2},
      // The last server has one member or two, and so few adapters.
      {rails_of(8), "all-reduce", 13, 1 / 0.05},
      {rails_of(8), "all-reduce", 10, 1 / 0.1},
      {rails_of(8), "all-gather", 29, 28.0 / 29 / 0.05},
      {rails_of(8), "broadcast", 14, 1 / 0.1},
      {rails_of(8), "all-reduce", 26, 1 / 0.1},
      // Only the root's server counts for these.
      {rails_of(8), "gather", 31, 27.0 / 31 / 0.2},
      {rails_of(8, "spines: 0,"), "scatter", 30, 26.0 / 30 / 0.2},
      // A server has two adapters.
      {rails_of(8, "adapters-per-server: 2,"), "broadcast", 32, 1 / 0.1},
      {rails_of(8, "adapters-per-server: 2,"), "reduce", 32, 1 / 0.1},
      {rails_of(8, "adapters-per-server: 2,"), "gather", 32, 7.0 / 8 / 0.1},
      // In racks of 16, an NPU's own two links are the limit.
      {rails_of(8, "rack: {servers: 4},"), "all-gather", 32, 31.0 / 32 / 0.45},
      {"topology: {type: dragonfly, groups: 5, routers-per-group: 4, npus-per-router: 4, " + fabric_links +
           "}",
       "all-reduce", 80, 2 * 79.0 / 80 / 0.05},
      {leaves, "all-reduce", 16, 2 * 15.0 / 16 / 0.05},
      // The root's server has 400 GB/s, as have the long links together.
      {sites, "gather", 128, 15.0 / 16 / 0.4},
      // An NPU has four links or six.
      {torus_of("4, 4"), "all-reduce", 16, 2 * 15.0 / 16 / 0.2},
      {torus_of("3, 4, 5"), "all-gather", 60, 59.0 / 60 / 0.3},
      {torus_of("3, 3, 3"), "broadcast", 27, 1 / 0.3},
      {torus_of("4, 5"), "gather", 20, 19.0 / 20 / 0.2},
      // A mesh of 4 x 4 has 24 cables, and two of them at a corner.
      {mesh, "all-reduce", 16, 2 * 15.0 / 48 / 0.05},
      {mesh, "scatter", 16, 15.0 / 16 / 0.1},
      // No route leaves three rows of eight, so their outer NPUs use three links.
      {torus_of("4, 8"), "all-gather", 12, 11.0 / 12 / 0.15},
      // Each half sends half of its 18 GB over 12 links.
      {torus_of("6, 6"), "all-to-all", 36, 9 / 0.6}};
  for (const auto& [network, kind, npus, bound_ms] : cases) {
    for (const char* backend : {"flow", "analytical"}) {
      SCOPED_TRACE(fmt::format("{} on {} of {}, {}", kind, npus, network, backend));
      const Bytes bytes = 1'000'000'000 / (std::string(kind).ends_with("gather") ? npus : 1);
      const Results results = run_auto_alone(fmt::format("backend: {}, {}", backend, network),
                                             one_collective(kind, bytes, fmt::format("npus: {},", npus)));
      EXPECT_THAT(results["collectives/bound_ns"], ElementsAre(near(bound_ms * 1e6, 1e-4)));
      EXPECT_THAT(results.last_finish(), AllOf(testing::Ge(bound_ms * 1e6), testing::Le(bound_ms * 1.2e6)));
    }
  }
}

TEST(ProgramAuto, TheBoundOfAGatherLiesRoundItsRoot) {
  const Results results = run_auto_alone(
      "backend: flow, " + rails_of(4),
      one_collective("gather", 50'000'000, "placement: [2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15],"));
  constexpr double through_two_adapters_ns = 12 * 50e6 / 100;
  EXPECT_THAT(results["collectives/bound_ns"], ElementsAre(near(through_two_adapters_ns, 1e-4)));
  EXPECT_THAT(results.last_finish(), near(1.1 * through_two_adapters_ns, 0.09));
}

TEST(ProgramAuto, AReduceInRacksKeepsTheRootsScaleUpLinkBusy) {
  const Results results = run_auto_alone("backend: flow, " + rails_of(8, "rack: {servers: 4},"),
                                         one_collective("reduce", 1'000'000'000));
  EXPECT_THAT(results.last_finish(), near(1.05 * 1e9 / 400, 0.05));
}

TEST(ProgramAuto, ALongBroadcastTakesTwoTrees) {
  for (const int servers : {127, 128}) {
    const Results results = run_auto_alone(rails_of(servers), one_collective("broadcast", 100'000'000));
    EXPECT_THAT(chosen(results), HasSubstr("double binary tree"));
    EXPECT_THAT(results.last_finish(), near(1.1 * 100e6 / 200, 0.09));
  }
}

TEST(ProgramAuto, SmallCollectivesGrowWithTheLogarithmOfTheGroup) {
  constexpr double hop_ns = 2000;
  for (const char* kind : {"all-reduce", "all-gather", "reduce-scatter", "broadcast", "reduce", "scatter"}) {
    for (const int npus : {16, 250, 1001, 4096}) {
      const Results results =
          run_auto_alone(rails_of(1024), one_collective(kind, 8, fmt::format("npus: {},", npus)));
      EXPECT_LT(results.last_finish(), 1.5 * hop_ns * std::log2(npus)) << kind << " on " << npus;
    }
  }
}

TEST(ProgramAuto, PacketsAgreeWithFlows) {
  for (const std::string& network : {rails_of(4), torus_of("3, 4")}) {
    const auto finish = [&](const char* backend) {
      return run_auto_alone(backend + network, one_collective("all-reduce", 32'000'000)).last_finish();
    };
    EXPECT_THAT(finish("backend: packet, "), near(static_cast<double>(finish("backend: flow, ")), 0.1));
  }
}

TEST(ProgramAuto, ASumInTheScaleUpSwitchTakesWhatTheSwitchItselfWould) {
  const std::string server = "backend: flow, " + rails_of(1, "", "reduces: on,");
  const std::string job = one_collective("all-reduce", 400'000'000);
  const Results chosen_one = run_auto_alone(server, job);
  EXPECT_EQ(chosen(chosen_one), "in-switch");
  const Results in_pieces = run_auto_alone(server, job, "system: {algorithm: inNetwork}");
  EXPECT_THAT(chosen_one.last_finish(), near(static_cast<double>(in_pieces.last_finish()), 0.02));
  EXPECT_THAT(chosen_one["collectives/bound_ns"], ElementsAre(1'000'000));
}

TEST(Auto, EveryKindRunsOnEveryBackend) {
  const std::string phases =
      "[{collective: all-reduce, size: 300KB}, {collective: reduce-scatter, size: 200KB}, "
      "{collective: all-gather, size: 20KB}, {collective: all-to-all, size: 50KB}, "
      "{collective: broadcast, size: 200KB}, {collective: reduce, size: 200KB}, "
      "{collective: gather, size: 10KB}, {collective: scatter, size: 90KB}, {collective: barrier}]";
  for (const char* backend : {"analytical", "flow", "packet", "congestion"}) {
    for (const auto& [network, npus] :
         {std::pair(rails_of(3), 12), {rails_of(3), 9}, {torus_of("3, 3"), 9}}) {
      const Results results = run_scenario(fmt::format("backend: {}, {}", backend, network),
                                           fmt::format("{{npus: {}, phases: {}}}", npus, phases), with_auto);
      EXPECT_EQ(results["collectives/count"], Integers(collective_names.size(), 1));
      EXPECT_GT(results.last_finish(), results.total("collectives/bound_ns"));
    }
  }
}

TEST(Auto, UsesAFabricThatReduces) {
  const std::string network =
      "backend: flow, topology: {type: leaf-spine, leaves: 2, npus-per-leaf: 4, reduces: on, " +
      fabric_links + "}";
  const Results results = run_scenario(network, one_collective("all-reduce", 5'000'000), with_auto);
  EXPECT_EQ(chosen(results), "in-network");
  EXPECT_THAT(results.last_finish(), near(110'000, 0.1));
}

TEST(Auto, TheResultsNameTheChoiceForEachSize) {
  const Results results = run_scenario(
      rails_of(4),
      "{steps: 2, phases: [{collective: all-reduce, size: 8}, {collective: all-reduce, size: 40MB}]}",
      with_auto);
  EXPECT_THAT(results["algorithms/count"], ElementsAre(2, 2));
  EXPECT_THAT(results["algorithms/most_bytes"], testing::UnorderedElementsAre(8, 40'000'000));
  EXPECT_THAT(results["algorithms/bound_ns"], testing::UnorderedElementsAre(2 * 2000, 2 * 300'000));
  EXPECT_THAT(chosen(results), AllOf(HasSubstr("hierarchical"), HasSubstr("chunks")));
  EXPECT_EQ(chosen(run_scenario(rails_of(4), one_collective("all-reduce", 64))), "ring, ring");
}

TEST(Auto, OverlapsGroupsAndTakesAGroupsCollectivesInTurn) {
  const std::string job =
      "{transformer: {layers: 2, hidden: 512, sequence: 256, tensor-parallel: 2, pipeline-parallel: 2, "
      "flops: 10TF}}";
  for (const char* backend : {"analytical", "flow"}) {
    const std::string network = fmt::format("backend: {}, {}", backend, rails_of(4));
    EXPECT_LT(run_scenario(network, job, with_auto).last_finish(), run_scenario(network, job).last_finish());
  }
  const Trace two_at_once = {all_reduce(1, 4000), all_reduce(2, 4000)};
  const auto finish = [&](int slots) {
    return Study()
        .mesh(4)
        .system(fmt::format(R"("algorithm": "auto", "concurrent-comm-nodes": {})", slots))
        .everyone_runs(two_at_once)
        .run()
        .last_finish();
  };
  EXPECT_EQ(finish(2), finish(1));
}

TEST(Auto, LeavesOutDimensionsThatCutAcrossServers) {
  Study study;
  study.npus = 24;
  study.everyone_runs({all_reduce(1, 4'000'000).with("involved_dim", std::vector<bool>{true, false}),
                       all_reduce(2, 4000, {1})});
  const std::string job = "{traces: " + std::exchange(study.inputs.workload, {}) + "}";
  const Results results = study.scenario(scenario_of(rails_of(6) + ", levels: [3, 8]", job, with_auto)).run();
  EXPECT_THAT(results.texts.at("algorithms/algorithm"), testing::SizeIs(testing::Gt(2)));
}

TEST(Auto, TakesAProtocolsCostsAndChunks) {
  const auto with = [](const std::string& protocol) {
    return run_scenario(rails_of(1), one_collective("all-reduce", 40'000'000),
                        "system: {protocols: {all-reduce: {algorithm: auto, " + protocol + "}}}");
  };
  const auto plain = static_cast<double>(with("").last_finish());
  EXPECT_THAT(with("fixed-cost: 1ms, efficiency: 50%").last_finish(), near(1e6 + 2 * plain, 0.005));
  EXPECT_THAT(chosen(with("chunks: 6")), HasSubstr("6 chunks"));
}

TEST(Auto, KeysThatItLeavesWithoutEffectGetAWarning) {
  const std::string job = one_collective("all-reduce", 8);
  EXPECT_THAT(run_scenario(rails_of(2) + ", levels: [2, 4]", job,
                           "system: {algorithm: auto, preferred-dataset-splits: 2}")
                  .warnings(),
              testing::UnorderedElementsAre(HasSubstr("while every algorithm is auto"),
                                            HasSubstr("are not followed")));
  EXPECT_THAT(run_scenario(rails_of(2, "", "reduces: on,"), job).warnings(),
              Contains(HasSubstr("only by the algorithm auto")));
}

TEST(Auto, IsListedAlone) {
  EXPECT_THAT(scenario_fault(rails_of(2), one_collective("all-reduce", 8),
                             "system: {all-reduce-implementation: [ring, auto]}"),
              HasSubstr("list it alone"));
}

}  // namespace orrery::test
