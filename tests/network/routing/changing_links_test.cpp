// Links that slow down, fail and come back under traffic.
#include "tests/helpers/scenarios.h"

namespace orrery::test {
namespace {

const std::string flow_to_other_leaf = "{phases: [{flows: [{from: 0, to: 2, size: 16MB}]}]}";
constexpr double its_time = 16e6 / 50 + 4000;

std::string faulty_fabric(const std::string& model, const std::string& faults,
                          const std::string& shape = "leaves: 2, npus-per-leaf: 2") {
  return fmt::format("{}, topology: {{type: leaf-spine, {}, bandwidth: 50GB/s, latency: 1us}}, faults: [{}]",
                     model, shape, faults);
}

std::string outage(const std::string& what, const std::string& from, const std::string& until) {
  return fmt::format("{{{0}, at: {1}}}, {{{0}, at: {2}, speed: 100%}}", what, from, until);
}

std::string jumbo_packets(const std::string& keys) {
  return "backend: packet, packet: {mtu: 16000, header: 0, " + keys + "}";
}

const std::vector<std::string> fault_models = {
    "backend: analytical",
    "backend: congestion",
    "backend: flow, packet: {header: 0, timeout: 10us}",
    jumbo_packets("timeout: 10us"),
    jumbo_packets("timeout: 10us, load-balancing: adaptive"),
    jumbo_packets("timeout: 10us, congestion-control: hpcc, window: 2")};

}  // namespace

TEST(ChangingLinks, AFlowWaitsOutAnOutageAnywhereOnItsOnlyPath) {
  for (const std::string& model : fault_models) {
    for (const char* what : {"link: [npu 0, leaf 0]", "link: [npu 2, leaf 1]", "node: leaf 1"}) {
      for (const auto& [from, until] : {std::pair{"0us", "200us"}, {"100us", "300us"}}) {
        EXPECT_THAT(
            run_scenario(faulty_fabric(model, outage(what, from, until)), flow_to_other_leaf).last_finish(),
            AllOf(testing::Ge(its_time + 200'000), testing::Le(its_time + 260'000)))
            << model << ", " << what << " from " << from;
      }
    }
  }
}

TEST(ChangingLinks, AWholeMessageIsSentAgainAfterAnOutage) {
  const std::string network =
      faulty_fabric("backend: congestion, segment: none", outage("link: [npu 0, leaf 0]", "100us", "150us"));
  EXPECT_EQ(run_scenario(network, flow_to_other_leaf).last_finish(), 150'000 + 4 * (320'000 + 1000));
}

TEST(ChangingLinks, AMessageUnderWayFollowsAChangeOfSpeed) {
  for (const std::string& model : fault_models) {
    const Results results = run_scenario(
        faulty_fabric(model, "{link: [npu 0, leaf 0], at: 120us, speed: 25%}"), flow_to_other_leaf);
    EXPECT_THAT(results.last_finish(), near(120'000 + 4 * 200'000 + 4000, 0.04)) << model;
  }
}

TEST(ChangingLinks, AChangeOffItsRouteLeavesAFlowAlone) {
  for (const std::string& model : {fault_models[0], fault_models[1], fault_models[2]}) {
    for (const std::string size : {"200KB", "1MB"}) {
      const auto finish = [&](const std::string& faults) {
        return run_scenario(faulty_fabric(model, faults),
                            "{phases: [{flows: [{from: 0, to: 2, size: " + size + "}]}]}")
            .last_finish();
      };
      EXPECT_NEAR(finish(outage("node: npu 3", "2us", "22us")), finish(""), 1) << model;
    }
  }
}

TEST(ChangingLinks, AnOutageWithoutEndNamesThePair) {
  for (const std::string& model : fault_models) {
    EXPECT_THAT(
        scenario_fault(faulty_fabric(model, "{link: [npu 2, leaf 1], at: 100us}"), flow_to_other_leaf),
        HasSubstr("NPU 0 cannot reach NPU 2"))
        << model;
  }
}

TEST(ChangingLinks, AMessageIsCompleteOnlyWhenItsSegmentsOnTheOldPathAreIn) {
  // The flow starts on a path of a millisecond, and changes to one of microseconds.
  Study study;
  study.folder.write(
      "paths.txt",
      "6 4 6\n2 3 4 5\n0 2 400Gbps 1us 0\n1 3 400Gbps 1us 0\n2 4 400Gbps 1us 0\n4 3 400Gbps 1us 0\n"
      "2 5 400Gbps 1us 0\n5 3 400Gbps 1ms 0\n");
  study.scenario(scenario_of("backend: congestion, topology: {type: graph, file: paths.txt}, faults: [" +
                                 outage("link: [switch 0, switch 2]", "0us", "50us") +
                                 ", {link: [switch 0, switch 3], at: 50us}]",
                             "{phases: [{flows: [{from: 0, to: 1, size: 4MB}]}]}"));
  EXPECT_THAT(study.run().last_finish(), AllOf(testing::Gt(1'050'000), testing::Lt(1'100'000)));
}

TEST(ChangingLinks, AnInNetworkCollectiveWaitsForTheRepair) {
  for (const std::string& model : {fault_models[0], fault_models[1], fault_models[2]}) {
    const auto run = [&](const std::string& faults) {
      return run_scenario(faulty_fabric(model, faults), "{phases: [{collective: all-reduce, size: 4MB}]}",
                          "system: {all-reduce-implementation: inNetwork}");
    };
    const auto delayed = near(static_cast<double>(run("").last_finish()) + 200'000, 0.03);
    EXPECT_THAT(run(outage("link: [npu 1, leaf 0]", "0us", "200us")).last_finish(), delayed) << model;
    EXPECT_THAT(run("{link: [npu 1, leaf 0], speed: 0.01%}, {link: [npu 1, leaf 0], at: 200us, speed: 100%}")
                    .last_finish(),
                delayed)
        << model;
    const Results interrupted = run(outage("link: [npu 1, leaf 0]", "20us", "220us"));
    EXPECT_THAT(interrupted.last_finish(), delayed) << model;
    EXPECT_THAT(interrupted.warnings(), ElementsAre(HasSubstr("waits for its repair")));
  }
}

TEST(ChangingLinks, AdaptiveRoutingComesCloseToTheCapacityThatASlowLinkLeaves) {
  for (const auto& [slow, share] : {std::pair{"[leaf 0, spine 0]", 0.25}, {"[leaf 1, spine 2]", 0.9}}) {
    const auto finish = [link = slow, speed = share](const std::string& balancing) {
      return run_scenario(
                 faulty_fabric("backend: packet, packet: {header: 0, load-balancing: " + balancing + "}",
                               fmt::format("{{link: {}, speed: {}}}", link, speed),
                               "leaves: 3, npus-per-leaf: 4"),
                 "{phases: [{flows: shift, distance: 4, size: 8MB}]}")
          .last_finish();
    };
    const double at_capacity = 4 * 8e6 / ((3 + share) * 50);
    const std::int64_t adaptive = finish("adaptive");
    EXPECT_THAT(adaptive, AllOf(testing::Gt(at_capacity), testing::Lt(at_capacity * 1.2))) << slow;
    EXPECT_LT(adaptive, finish("spray")) << slow;
  }
}

TEST(ChangingLinks, AdaptiveRoutingWeighsWhatIsLeftTwoTiersAhead) {
  for (const auto& [speed, cores] : {std::pair{"50%", 3.5}, {"0%", 3.0}}) {
    const Results results =
        run_scenario(fmt::format("backend: packet, packet: {{header: 0, load-balancing: adaptive}}, faults: "
                                 "[{{node: core 0, speed: {}}}], "
                                 "topology: {{type: fat-tree, radix: 4, bandwidth: 50GB/s, latency: 1us}}",
                                 speed),
                     "{phases: [{flows: shift, distance: 4, size: 4MB}]}");
    const double at_capacity = 4 * 4e6 / (cores * 50);
    EXPECT_THAT(results.last_finish(), AllOf(testing::Gt(at_capacity), testing::Lt(at_capacity * 1.25)))
        << speed;
  }
}

TEST(ChangingLinks, AnNpuFillsItsUnequalLinks) {
  for (const std::string balancing : {"spray", "adaptive"}) {
    const Results results =
        run_scenario(faulty_fabric("backend: packet, packet: {header: 0, load-balancing: " + balancing + "}",
                                   "{link: [npu 0, leaf 0], which: 1, speed: 25%}",
                                   "leaves: 1, npus-per-leaf: 4, links-per-npu: 2"),
                     flow_to_other_leaf);
    EXPECT_THAT(results.last_finish(), near(16e6 / (1.25 * 50), 0.1)) << balancing;
  }
}

}  // namespace orrery::test
