// What a controller costs on the flow backend, against the packet backend.
#include "network/flow/overload_trial.h"
#include "tests/helpers/scenarios.h"

namespace orrery::test {
namespace {

/// The time that flows from one leaf to another take over a single uplink, over that of an ideal link.
double cost_of_bottleneck(const std::string& backend, int flows, double bytes, const std::string& keys) {
  std::string listed;
  for (int i = 0; i < flows; ++i)
    listed += fmt::format("{{from: {}, to: {}, size: {}}}, ", i, flows + i, bytes);
  Study study;
  study.scenario(scenario_of(
      fmt::format("backend: {0}, packet: {{{2}}}, topology: {{type: leaf-spine, leaves: 2, npus-per-leaf: "
                  "{1}, spines: 1, oversubscription: {1}, bandwidth: 400Gb/s, latency: 1us}}",
                  backend, flows, keys),
      "{phases: [{flows: [" + listed + "]}]}"));
  return static_cast<double>((backend == "flow" ? study.run() : study.run_alone()).last_finish()) /
         (flows * bytes / 50);
}

/// The flow backend's last finish over the packet backend's.
double ratio_to_packets(const std::string& network, const std::string& jobs) {
  Study study;
  study.scenario(scenario_of(network, jobs));
  const auto with_packets = static_cast<double>(study.backend("packet").run_alone().last_finish());
  return static_cast<double>(study.backend("flow").run().last_finish()) / with_packets;
}

std::string leaf_spine_of(const std::string& keys) {
  return "topology: {type: leaf-spine, bandwidth: 400Gb/s, latency: 1us, " + keys + "}";
}

}  // namespace

TEST(Overload, CostsWhatItDoesWithPackets) {
  double errors = 0;
  const auto cases = {std::pair{2, 8e6}, {3, 4e6}, {4, 3e6}, {8, 1e6}, {8, 2e6}, {16, 1e6}};
  for (const auto& [flows, bytes] : cases) {
    const double with_packets = cost_of_bottleneck("packet", flows, bytes, "");
    EXPECT_GT(with_packets, 1.15) << flows;
    const double error = std::abs(cost_of_bottleneck("flow", flows, bytes, "") / with_packets - 1);
    // A few more bytes can decide whether a sender sleeps at the least rate once or twice.
    EXPECT_LT(error, 0.4) << flows;
    errors += error;
  }
  EXPECT_LT(errors / static_cast<double>(cases.size()), 0.15);
}

TEST(Overload, OfManyFlowsFromFewPortsCostsWhatItDoesWithPackets) {
  EXPECT_NEAR(ratio_to_packets(leaf_spine_of("leaves: 4, npus-per-leaf: 8, spines: 1, oversubscription: 4"),
                               "{phases: [{collective: all-to-all, size: 32MiB}]}"),
              1, 0.2);
}

TEST(Overload, OfAnIncastCostsLessWhereItsFlowsMergeOnTheWay) {
  for (const char* topology :
       {"leaves: 1, npus-per-leaf: 16", "leaves: 4, npus-per-leaf: 4, spines: 1, oversubscription: 4"}) {
    for (const char* size : {"4MiB", "8MiB"}) {
      const std::string incast = fmt::format("{{phases: [{{flows: incast, to: 0, size: {}}}]}}", size);
      EXPECT_NEAR(ratio_to_packets(leaf_spine_of(topology), incast), 1, 0.15) << topology << ", " << size;
    }
  }
}

TEST(Overload, OfABurstIsNotPaidAgainBehindItsBottleneck) {
  EXPECT_NEAR(
      ratio_to_packets("packet: {load-balancing: spray}, " +
                           leaf_spine_of("leaves: 4, npus-per-leaf: 8, spines: 4, oversubscription: 2"),
                       "{phases: [{collective: all-to-all, size: 16MiB}]}"),
      1, 0.08);
}

TEST(Overload, CountsTheMessagesOfOneNicAtItsRateTogether) {
  std::string flows;
  for (int i = 0; i < 8; ++i) flows += fmt::format("{{from: {}, to: {}, size: 2MiB}}, ", i % 2, 2 + i % 2);
  EXPECT_NEAR(ratio_to_packets(leaf_spine_of("leaves: 2, npus-per-leaf: 2, spines: 1, oversubscription: 2"),
                               "{phases: [{flows: [" + flows + "]}]}"),
              1, 0.2);
}

TEST(Overload, ArisesWhereNpusForwardPackets) {
  const std::string torus = "topology: {type: torus, sizes: [4, 4, 4], bandwidth: 400Gb/s, latency: 1us}";
  EXPECT_NEAR(ratio_to_packets(torus, "{phases: [{flows: permutation, size: 8MiB}]}"), 1, 0.1);
  // Here most of a link's traffic is its NPU's own, which gives way.
  EXPECT_NEAR(ratio_to_packets(torus, "{phases: [{collective: all-to-all, size: 8MiB}]}"), 1, 0.05);
}

TEST(Overload, SprayedPacketsCollideOnAFullTrunk) {
  const auto median_time = [](const std::string& backend, const std::string& keys) {
    Study study;
    study.scenario(scenario_of(fmt::format("backend: {}, packet: {{load-balancing: spray, {}}}, {}", backend,
                                           keys, leaf_spine_of("leaves: 2, npus-per-leaf: 8")),
                               "{phases: [{flows: shift, distance: 8, size: 8MiB}]}"));
    auto times = (backend == "flow" ? study.run() : study.run_alone())["flows/fct_ns"];
    std::ranges::sort(times);
    return static_cast<double>(times.at(times.size() / 2));
  };
  const double ideal = median_time("flow", "congestion-control: none");
  const double lost_by_packets = median_time("packet", "") - ideal;
  EXPECT_GT(lost_by_packets, 0.03 * ideal);
  EXPECT_NEAR(median_time("flow", "") - ideal, lost_by_packets, 0.4 * lost_by_packets);
}

TEST(Overload, SparesShortMessagesThatCrossABurst) {
  const auto last_finish = [](const std::string& controller) {
    Study study;
    study.scenario(
        scenario_of("backend: flow, packet: {congestion-control: " + controller +
                        "}, topology: {type: rail-optimised, servers: 8, "
                        "npus-per-server: 8, servers-per-leaf: 4, scale-up: {bandwidth: 450GB/s, latency: "
                        "500ns}, bandwidth: 800Gb/s, latency: 1us}",
                    "{npus: 32, placement: random, phases: [{collective: all-reduce, size: 16MiB}]}, "
                    "{npus: 32, placement: random, phases: [{collective: all-to-all, size: 16MiB}]}"));
    return static_cast<double>(study.run().last_finish());
  };
  // With packets the two are equal, since hardly any is marked.
  EXPECT_NEAR(last_finish("dcqcn") / last_finish("none"), 1, 0.02);
}

TEST(Overload, CostsLongFlowsLittleOnceTheyHaveSettled) {
  EXPECT_NEAR(cost_of_bottleneck("flow", 4, 60e6, "") / cost_of_bottleneck("packet", 4, 60e6, ""), 1, 0.15);
  EXPECT_THAT(cost_of_bottleneck("flow", 4, 1e12, ""), AllOf(testing::Gt(1.01), testing::Lt(1.15)));
}

TEST(Overload, CostsNothingWhereNoSenderIsCut) {
  for (const char* keys :
       {"congestion-control: none", "ecn: off", "ecn: {min: 20MB, max: 30MB}", "window: 0.25"})
    EXPECT_NEAR(cost_of_bottleneck("flow", 8, 2e6, keys), 1.04, 0.02) << keys;
  // These are all on their way before the first mark is back.
  EXPECT_LT(cost_of_bottleneck("flow", 16, 300e3, ""), 1.12);
}

TEST(Overload, FollowsTheControllersKeys) {
  const std::string gentle = "control: {min-rate: 40Gb/s}";
  const double with_flows = cost_of_bottleneck("flow", 8, 2e6, gentle);
  EXPECT_LT(with_flows, 0.6 * cost_of_bottleneck("flow", 8, 2e6, ""));
  EXPECT_NEAR(with_flows / cost_of_bottleneck("packet", 8, 2e6, gentle), 1, 0.15);
}

TEST(Overload, OfAnyKindHasAFiniteCost) {
  PacketConfig config;
  for (const bool uses_pfc : {true, false}) {
    config.switches.uses_pfc = uses_pfc;
    for (const double flows : {1.0, 2.0, 1e5}) {
      for (const double bytes : {1.0, 1e6, double{INFINITY}}) {
        for (const double round_trip_ns : {1.0, 1e8}) {
          const Lateness lateness = lateness_under({flows, bytes, round_trip_ns, 50, 50, 10, 2, flows > 2,
                                                    flows == 2, 0, uses_pfc ? 1U : 8U, flows > 1},
                                                   config);
          EXPECT_THAT(lateness.ns, Each(AllOf(testing::Ge(0), testing::Lt(1e15))));
          EXPECT_TRUE(std::ranges::is_sorted(lateness.ns));
          EXPECT_THAT(lateness.steady_loss, AllOf(testing::Ge(0), testing::Lt(1e4)));
        }
      }
    }
  }
}

}  // namespace orrery::test
