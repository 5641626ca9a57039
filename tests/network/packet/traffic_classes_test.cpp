#include "tests/helpers/scenarios.h"

namespace orrery::test {
namespace {

/// Two leaves of four NPUs, joined through one spine by links as fast as an NPU's.
std::string one_bottleneck(const std::string& keys) {
  return "backend: packet, packet: {" + keys +
         "}, topology: {type: leaf-spine, leaves: 2, npus-per-leaf: 4, spines: 1, bandwidth: 10GB/s, "
         "latency: 1us}";
}

/// One flow in the class `high`, beside two of another job.
std::string rival_jobs(int high) {
  return fmt::format(
      "{{placement: [0, 4], traffic-class: {}, phases: [{{flows: [{{from: 0, to: 1, size: 2MB}}]}}]}}, "
      "{{placement: [1, 2, 5, 6], phases: [{{flows: shift, distance: 2, size: 2MB}}]}}",
      high);
}

}  // namespace

TEST(TrafficClasses, AHigherJobRunsAsIfAlone) {
  // The last has so small a buffer that the lower job is paused on the link that they share.
  for (const std::string keys :
       {"", "transport: uet", "transport: tcp", "congestion-control: none, window: none, buffer: 800KB"}) {
    const Results level = run_scenario(one_bottleneck(keys), rival_jobs(0));
    const Results ahead = run_scenario(one_bottleneck(keys), rival_jobs(6));
    EXPECT_GT(level.reals.at("flows/slowdown")[0], 1.8) << keys;
    EXPECT_LT(ahead.reals.at("flows/slowdown")[0], 1.15) << keys;
    EXPECT_GT(ahead.last_finish(), 3 * 200'000) << keys;
  }
}

TEST(TrafficClasses, APauseHoldsBackOnlyItsOwnClass) {
  const std::string jobs =
      "{placement: [0, 4], traffic-class: CLASS, start: 100us, "
      "phases: [{flows: [{from: 0, to: 1, size: 100KB}]}]}, "
      "{placement: [5, 1, 2, 3, 6, 7], phases: [{flows: incast, size: 1MB}]}";
  const std::string network = one_bottleneck("congestion-control: none, window: none, buffer: 800KB");
  const auto slowdown = [&](const std::string& of_class) {
    const Results results = run_scenario(network, std::string(jobs).replace(jobs.find("CLASS"), 5, of_class));
    EXPECT_GT(results.total("ports/pauses"), 0);
    EXPECT_EQ(results.total("ports/drops"), 0);
    return results.reals.at("flows/slowdown")[0];
  };
  EXPECT_GT(slowdown("0"), 2);
  EXPECT_LT(slowdown("1"), 1.1);
}

TEST(TrafficClasses, RocesAcksCanPassTheDataThatGoesTheirWay) {
  const std::string job =
      "{phases: [{flows: [{from: 0, to: 4, size: 1MB}, {from: 5, to: 1, size: 3MB}, "
      "{from: 6, to: 2, size: 3MB}, {from: 7, to: 3, size: 3MB}]}]}";
  const auto slowdown = [&](const std::string& has_class) {
    return run_scenario(one_bottleneck("congestion-control: none, control-class: " + has_class), job)
        .reals.at("flows/slowdown")[0];
  };
  EXPECT_GT(slowdown("off"), 2);
  EXPECT_LT(slowdown("on"), 1.05);
}

TEST(TrafficClasses, AFixedQueueNeverHoldsMoreThanItsSize) {
  const Results results =
      run_scenario(one_bottleneck("queue: 50KB, timeout: 30us"), "{phases: [{flows: incast, size: 300KB}]}");
  EXPECT_THAT(std::ranges::max(results["ports/peak_queue_bytes"]),
              AllOf(testing::Gt(40'000), testing::Le(50'000)));
  EXPECT_GT(results.total("ports/drops"), 0);
  EXPECT_EQ(results.total("ports/pauses"), 0);
}

TEST(TrafficClasses, OneClassForAllIsWarnedOf) {
  const std::string job = "{npus: 2, traffic-class: 1, phases: [{flows: all-to-all, size: 1KB}]}";
  for (const std::string& jobs : {job, fmt::format("{0}, {0}", job)}) {
    EXPECT_THAT(run_scenario(one_bottleneck(""), jobs).warnings(),
                testing::Contains(HasSubstr("has no effect without a job in another class")));
  }
}

TEST(TrafficClasses, OtherBackendsSayThatTheyHaveNone) {
  EXPECT_THAT(
      Study().scenario(scenario_of(one_bottleneck(""), rival_jobs(1))).backend("flow").run().warnings(),
      ElementsAre(HasSubstr("'traffic-class' has no effect on the flow backend")));
}

}  // namespace orrery::test
