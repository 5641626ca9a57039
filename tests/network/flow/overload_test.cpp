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
  Study study;
  study.scenario(scenario_of(
      "topology: {type: leaf-spine, leaves: 4, npus-per-leaf: 8, spines: 1, oversubscription: 4, bandwidth: "
      "400Gb/s, latency: 1us}",
      "{phases: [{collective: all-to-all, size: 32MiB}]}"));
  const auto with_packets = static_cast<double>(study.backend("packet").run_alone().last_finish());
  EXPECT_THAT(study.backend("flow").run().last_finish(), near(with_packets, 0.15));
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
          const Lateness lateness =
              lateness_under({flows, bytes, round_trip_ns, 50, 50, 10, 2, flows > 2, flows == 2}, config);
          EXPECT_THAT(lateness.ns, Each(AllOf(testing::Ge(0), testing::Lt(1e15))));
          EXPECT_TRUE(std::ranges::is_sorted(lateness.ns));
          EXPECT_THAT(lateness.steady_loss, AllOf(testing::Ge(0), testing::Lt(1e4)));
        }
      }
    }
  }
}

}  // namespace orrery::test
