#include "tests/helpers/dice.h"
#include "tests/helpers/scenarios.h"

namespace orrery::test {
namespace {

const std::string shuffle = "{phases: [{flows: shift, distance: 4, size: 8MB}]}";
const std::string two_spines =
    leaf_spine("leaves: 2, npus-per-leaf: 4, spines: 2, uplink: {bandwidth: 2GB/s}");
const std::string exchange = "{steps: 4, phases: [{flows: all-to-all, size: 1MB, buckets: 4}]}";

std::int64_t bytes_through(const Results& results, std::int64_t node) {
  std::int64_t bytes = 0;
  for (std::size_t i = 0; i < results["links/bytes"].size(); ++i)
    bytes += results["links/source"][i] == node ? results["links/bytes"][i] : 0;
  return bytes;
}

}  // namespace

TEST(Fabric, AnUncontendedFlowTakesItsLatencyAndItsSerialisationOnce) {
  const std::string flow = "{phases: [{flows: [{from: 0, to: 3, size: 3MB}]}]}";
  EXPECT_EQ(run_scenario(leaf_spine("leaves: 2, npus-per-leaf: 2", "analytical"), flow).last_finish(),
            400 + 3'000'000);
  EXPECT_EQ(run_scenario(leaf_spine("leaves: 2, npus-per-leaf: 2"), flow).last_finish(),
            400 + 3'000'000 + 3 * 4096);
  EXPECT_EQ(run_scenario(leaf_spine("leaves: 2, npus-per-leaf: 2") + ", segment: none", flow).last_finish(),
            400 + 4 * 3'000'000);
  EXPECT_THAT(
      run_scenario(leaf_spine("leaves: 2, npus-per-leaf: 2, uplink: {bandwidth: 0.5GB/s, latency: 1ms}") +
                       ", segment: 1KB",
                   flow)
          .last_finish(),
      near(2'000'200 + 6'000'000, 0.001));
}

TEST(Fabric, UncontendedAllReducesMeetTheirClosedForm) {
  const std::string job = "{phases: [{collective: all-reduce, size: 16MB}]}";
  const std::string rails =
      "type: rail-optimised, servers: 4, npus-per-server: 4, scale-up: {bandwidth: 8GB/s, latency: 10ns}";
  for (const auto& [topology, nanoseconds] :
       {std::pair<std::string, double>{"type: leaf-spine, leaves: 1, npus-per-leaf: 16", 30e6},
        {"type: fat-tree, pods: 2, leaves-per-pod: 2, npus-per-leaf: 4, spines: 1, oversubscription: 1, "
         "cores-per-spine: 1, core-oversubscription: 1",
         30e6},
        {"type: torus, sizes: [4, 4]", 30e6},
        {"type: mesh, sizes: [4, 4]", 30e6},
        {"type: dragonfly, groups: 2, routers-per-group: 2, npus-per-router: 4, local: {bandwidth: 9GB/s}, "
         "global: {bandwidth: 9GB/s}",
         30e6},
        {rails, 24e6 / 8 + 6e6}}) {
    for (const char* backend : {"analytical", "congestion"}) {
      const std::string network =
          fmt::format("backend: {}, topology: {{{}, {}}}", backend, topology, plain_links);
      EXPECT_THAT(run_scenario(network, job).last_finish(), near(nanoseconds, 0.05)) << network;
    }
  }
}

TEST(Fabric, FlowsShareALinkFairly) {
  const Results results = run_scenario(leaf_spine("leaves: 1, npus-per-leaf: 4") + ", segment: 16KiB",
                                       "{phases: [{flows: [{from: 0, to: 3, size: 8MB}, {from: 1, to: 3, "
                                       "size: 8MB}, {from: 2, to: 3, size: 1MB, after: 2ms}]}]}");
  EXPECT_THAT(results["flows/fct_ns"], ElementsAre(near(17e6, 0.01), near(17e6, 0.01), near(3e6, 0.05)));
}

TEST(Fabric, OversubscriptionOfTwoDoublesTheTime) {
  for (const int ratio : {1, 2}) {
    EXPECT_THAT(run_scenario(leaf_spine(fmt::format(
                                 "leaves: 2, npus-per-leaf: 4, spines: 1, oversubscription: {}", ratio)),
                             shuffle)
                    .last_finish(),
                near(8e6 * ratio, 0.05));
  }
}

TEST(Fabric, ALoneFlowKeepsItsRateWhateverTheLinksAbove) {
  Dice dice(5);
  for (int round = 0; round < 16; ++round) {
    const std::string network = fmt::format(
        "backend: congestion, topology: {{type: fat-tree, pods: 2, leaves-per-pod: 2, npus-per-leaf: 1, "
        "bandwidth: 50GB/s, latency: {}ns, uplink: {{bandwidth: {}GB/s}}, "
        "core-link: {{bandwidth: {}GB/s}}}}",
        1 + dice.below(2000), 50 << dice.below(5), 10 << dice.below(7));
    const Results results = run_scenario(
        network, "{phases: [{flows: [{from: 0, to: 1, size: 64MB}, {from: 3, to: 0, size: 64MB}]}]}");
    EXPECT_THAT(results.reals.at("flows/slowdown"), Each(testing::Lt(1.02))) << network;
  }
}

TEST(Fabric, ANoisyNeighbourSlowsAJobOnlyOnSharedLinks) {
  const auto finish_beside = [](const std::string& own, const std::string& other) {
    const std::string phases = ", phases: [{flows: shift, size: 8MB}]}";
    return run_scenario(
        leaf_spine("leaves: 2, npus-per-leaf: 2, spines: 1"),
        "{placement: " + own + phases + ", {placement: " + other + phases)["jobs/finish_ns"][0];
  };
  EXPECT_THAT(finish_beside("[0, 1]", "[2, 3]"), near(8e6, 0.01));
  EXPECT_THAT(finish_beside("[0, 2]", "[1, 3]"), near(16e6, 0.03));
}

TEST(Fabric, TrafficGoesRoundAFailedSpineFromTheTimeItFails) {
  constexpr std::int64_t spine_1 = 11;
  const Results whole = run_scenario(two_spines, exchange);
  const Results failed = run_scenario(two_spines + ", faults: [{node: spine 1}]", exchange);
  EXPECT_EQ(bytes_through(failed, spine_1), 0);
  EXPECT_EQ(failed["npus/bytes_received"], whole["npus/bytes_received"]);
  EXPECT_THAT(failed.last_finish(), AllOf(testing::Ge(32'000'000), testing::Gt(whole.last_finish())));

  const Results later = run_scenario(two_spines + ", faults: [{node: spine 1, at: 18ms}]", exchange);
  EXPECT_EQ(later["steps/end_ns"][0], whole["steps/end_ns"][0]);
  EXPECT_THAT(bytes_through(later, spine_1),
              AllOf(testing::Gt(0), testing::Lt(bytes_through(whole, spine_1))));
}

TEST(Fabric, ASlowLinkIsSlowAndAvoidedInProportion) {
  EXPECT_THAT(run_scenario(leaf_spine("leaves: 1, npus-per-leaf: 2") +
                               ", faults: [{link: [npu 0, leaf 0], speed: 25%}]",
                           "{phases: [{flows: shift, size: 1MB}]}")["flows/fct_ns"],
              Each(near(4e6, 0.01)));
  const std::string slow = two_spines + ", faults: [{node: spine 1, speed: 20%";
  const std::int64_t avoided = bytes_through(run_scenario(slow + "}]", exchange), 11);
  EXPECT_LT(avoided * 3, bytes_through(run_scenario(slow + ", avoid: false}]", exchange), 11));
}

TEST(Fabric, AnUnreachablePairIsNamed) {
  for (const char* backend : {"analytical", "congestion"}) {
    EXPECT_THAT(scenario_fault(leaf_spine("leaves: 2, npus-per-leaf: 2", backend) +
                                   ", faults: [{link: [npu 3, leaf 1]}]",
                               "{phases: [{flows: [{from: 1, to: 3, size: 1MB}]}]}"),
                HasSubstr("NPU 1 cannot reach NPU 3"));
  }
}

TEST(Fabric, ValiantRoutingBeatsMinimalOnTheAdversarialPattern) {
  const auto finish = [](const std::string& routing) {
    return run_scenario(
               "backend: congestion, routing: " + routing +
                   ", topology: {type: dragonfly, groups: 17, routers-per-group: 8, npus-per-router: 2, " +
                   plain_links + "}",
               "{phases: [{flows: shift, distance: 16, size: 1MB}]}")
        .last_finish();
  };
  EXPECT_THAT(finish("minimal"), near(16e6, 0.02));
  EXPECT_LT(finish("valiant"), 10e6);
}

TEST(Fabric, ServersUnderALeafKeepTheirOwnTrafficOffIt) {
  const std::string servers =
      "leaves: 2, npus-per-leaf: 4, scale-up: {bandwidth: 10GB/s, latency: 10ns}, npus-per-server: ";
  const std::string flows =
      "{phases: [{flows: [{from: 0, to: 1, size: 1000}, {from: 2, to: 1, size: 2000}]}]}";
  for (const char* backend : {"analytical", "congestion", "flow", "packet", "flit"}) {
    const Results results = run_scenario(leaf_spine(servers + "2", backend), flows);
    // The nodes are 8 NPUs, 4 scale-up switches and the leaves.
    EXPECT_GE(results.link_bytes(8, 1), 1000) << backend;
    EXPECT_GE(results.link_bytes(12, 1), 2000) << backend;
    EXPECT_EQ(results.link_bytes(0, 12), 0) << backend;
  }
  EXPECT_GE(run_scenario(leaf_spine(servers + "2", "packet") + ", flit: {}", flows).link_bytes(8, 1), 1000);
  EXPECT_THAT(scenario_fault(leaf_spine(servers + "3"), flows), HasSubstr("divides the 4 NPUs of a leaf"));
}

}  // namespace orrery::test
