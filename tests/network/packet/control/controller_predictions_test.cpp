// What the controllers' papers and RFCs predict of whole runs.
#include <cmath>

#include "tests/helpers/scenarios.h"

namespace orrery::test {
namespace {

/// Endless flows into one link of 1 byte a nanosecond, one starting after another, as they are once they have
/// settled: over the second half of `run_ns`.
struct SharedLink {
  SharedLink(const std::string& keys, int senders, double run_ns, double latency_us) {
    constexpr double sample_ns = 20'000;
    std::string flows;
    for (int npu = 1; npu <= senders; ++npu)
      flows += fmt::format("{{from: {}, to: 0, size: 1GB, after: {}us}}, ", npu, npu * latency_us * 10);
    Study study;
    study.scenario(scenario_of(
        fmt::format("backend: packet, packet: {{mtu: 1000, header: 0, queue-samples: {}ns, {}}}, topology: "
                    "{{type: leaf-spine, leaves: 1, npus-per-leaf: {}, bandwidth: 1GB/s, latency: {}us}}",
                    sample_ns, keys, senders + 1, latency_us),
        "{phases: [{flows: [" + flows + "]}]}"));
    const double half_ns = run_ns / 2;
    const Results before = study.run_alone(Instant() + Duration::nearest_ps(half_ns));
    const Results after = study.run_alone(Instant() + Duration::nearest_ps(run_ns));
    const auto load = [&](int from, int to) {
      return static_cast<double>(after.link_bytes(from, to) - before.link_bytes(from, to)) / half_ns;
    };
    const int leaf = senders + 1;
    utilisation = load(leaf, 0);
    for (int npu = 1; npu <= senders; ++npu)
      unfairness = std::max(unfairness, std::abs(load(npu, leaf) * senders / utilisation - 1));
    drops = after.total("ports/drops");
    for (std::size_t i = 0; i < after["queues/bytes"].size(); ++i) {
      if (static_cast<double>(after["queues/time_ns"][i]) < half_ns) continue;
      mean_queue += static_cast<double>(after["queues/bytes"][i]) * sample_ns / half_ns;
      longest_queue = std::max(longest_queue, static_cast<double>(after["queues/bytes"][i]));
    }
  }

  /// The furthest that any flow is from an even share, as a part of that.
  double unfairness = 0;
  double utilisation;
  double mean_queue = 0;
  double longest_queue = 0;
  std::int64_t drops;
};

/// A lone flow with a round trip of 100 us, whose last link is down for a while.
Results flow_through_outage(const std::string& keys, const std::string& size, const std::string& outage) {
  return run_scenario("backend: packet, packet: {mtu: 1000, header: 0, " + keys +
                          "}, topology: {type: leaf-spine, leaves: 1, npus-per-leaf: 2, bandwidth: 1GB/s, "
                          "latency: 25us}, faults: [" +
                          outage + "]",
                      "{phases: [{flows: [{from: 0, to: 1, size: " + size + "}]}]}");
}

std::string last_link_down(double from_us, double until_us) {
  return fmt::format(
      "{{link: [npu 1, leaf 0], at: {}us}}, {{link: [npu 1, leaf 0], at: {}us, speed: 100%}}, ", from_us,
      until_us);
}

}  // namespace

TEST(ControllerPredictions, DcqcnSharesEvenlyWithAQueueBetweenItsThresholdsThatGrowsWithTheFlows) {
  const std::string as_published =
      "window: none, ecn: {min: 5KB, max: 200KB, probability: 1%}, control: {gain: 1/256, increase: 8Mb/s, "
      "decrease-period: 50us}";
  const SharedLink two(as_published, 2, 150e6, 1);
  const SharedLink eight(as_published, 8, 150e6, 1);
  for (const SharedLink& link : {two, eight}) {
    EXPECT_LT(link.unfairness, 0.2);
    EXPECT_GT(link.utilisation, 0.9);
    EXPECT_THAT(link.mean_queue, AllOf(testing::Gt(5e3), testing::Lt(200e3)));
  }
  EXPECT_GT(eight.mean_queue, two.mean_queue);
}

TEST(ControllerPredictions, HpccHoldsItsTargetLoadWithHardlyAQueue) {
  for (const std::string controller : {"hpcc", "hpcc-pint"}) {
    const SharedLink link("congestion-control: " + controller, 4, 40e6, 5);
    // Each flow's additive increase adds 0.2% to the 95%.
    EXPECT_NEAR(link.utilisation, 0.958, 0.03) << controller;
    EXPECT_LT(link.mean_queue, 2000) << controller;
    EXPECT_LT(link.unfairness, 0.2) << controller;
  }
}

TEST(ControllerPredictions, HpccFillsABottleneckThatIsFarSlowerThanTheNic) {
  const Results results = run_scenario(
      "backend: packet, packet: {congestion-control: hpcc, header: 0}, "
      "topology: {type: leaf-spine, leaves: 2, npus-per-leaf: 1, spines: 1, uplink: {bandwidth: 3GB/s}, "
      "bandwidth: 50GB/s, latency: 1us}",
      "{phases: [{flows: [{from: 0, to: 1, size: 10MB}]}]}");
  EXPECT_THAT(results.last_finish(), near(10e6 / 3 / 0.95, 0.05));
}

// Its rules promise no fair shares; see "ECN or Delay" (Zhu et al., CoNEXT 2016).
TEST(ControllerPredictions, TimelyKeepsTheDelayUnderItsHighThreshold) {
  const SharedLink link("congestion-control: timely, window: none", 4, 40e6, 5);
  EXPECT_LT(link.longest_queue + 20'000, 500'000);
  EXPECT_GT(link.utilisation, 0.7);
}

TEST(ControllerPredictions, DctcpFillsTheLinkWithAQueueOfItsThresholdPlusAPacketAFlow) {
  for (const int flows : {2, 10}) {
    const SharedLink link("congestion-control: dctcp, ecn: {min: 65KB, max: 65KB}", flows, 40e6, 25);
    EXPECT_NEAR(link.longest_queue, 65e3 + 1e3 * flows, 3e3 + 1e3 * flows);
    // It swings by the root of half of N (bandwidth-delay product + K), in packets.
    EXPECT_GT(link.mean_queue, 65e3 + 1e3 * flows - 1e3 * std::sqrt(flows * 165 / 2.0));
    EXPECT_GT(link.utilisation, 0.97);
  }
  // Without any jitter, a sharp threshold keeps hitting the same flows. A narrow ramp breaks that up.
  EXPECT_LT(
      SharedLink("congestion-control: dctcp, ecn: {min: 60KB, max: 70KB, probability: 100%}", 10, 40e6, 25)
          .unfairness,
      0.15);
}

TEST(ControllerPredictions, TcpFillsTheBufferAndTheLink) {
  const SharedLink link("transport: tcp, buffer: 500KB", 4, 60e6, 25);
  EXPECT_GT(link.drops, 0);
  EXPECT_GT(link.mean_queue, link.longest_queue / 2);
  EXPECT_GT(link.utilisation, 0.9);
  EXPECT_LT(link.unfairness, 0.2);
}

// Mathis et al.: the rate is the root of 3 / 2p packets in each round trip.
TEST(ControllerPredictions, TcpUnderRandomLossFollowsTheSquareRootLaw) {
  for (const double loss : {0.002, 0.008}) {
    const Results results =
        Study()
            .scenario(scenario_of(fmt::format("backend: packet, packet: {{transport: tcp, mtu: 1000, "
                                              "header: 0, error-rate: {}}}, topology: {{type: mesh, "
                                              "sizes: [2], bandwidth: 100GB/s, latency: 50us}}",
                                              loss),
                                  "{phases: [{flows: [{from: 0, to: 1, size: 40MB}]}]}"))
            .run_in_parallel();
    EXPECT_THAT(results.last_finish(), near(40'000 / std::sqrt(1.5 / loss) * 100'000, 0.25)) << loss;
  }
}

TEST(ControllerPredictions, TcpRepairsOneLossWithoutATimeout) {
  // The packets of its first window leave the switch from 26 us on, one each microsecond.
  const Results results =
      flow_through_outage("transport: tcp, timeout: 10ms", "10KB", last_link_down(27.9, 28.1));
  EXPECT_THAT(results["packets/repeated"], ElementsAre(1));
  EXPECT_THAT(results.last_finish(), near(2 * 102'000 + 5000, 0.02));
}

TEST(ControllerPredictions, TcpStartsSlowlyAfterATimeoutAndBacksOffAfterTwo) {
  // All seven packets are lost, and go again in rounds of 1, 2 and 4.
  const std::string keys = "transport: tcp, timeout: 1ms";
  const std::string first = last_link_down(20, 40);
  EXPECT_THAT(flow_through_outage(keys, "7KB", first).last_finish(), near(1'051'000 + 3 * 102'000, 0.005));
  // The first repeat is lost too.
  EXPECT_THAT(flow_through_outage(keys, "7KB", first + last_link_down(1070, 1090)).last_finish(),
              near(1'051'000 + 2'051'000 + 3 * 102'000, 0.005));
}

TEST(ControllerPredictions, RoceGoesBackAfterALossAndRegainsItsRate) {
  for (const std::string controller : {"dcqcn", "hpcc", "timely", "dctcp"}) {
    const auto finish = [&](const std::string& outage) {
      return flow_through_outage("timeout: 10ms, congestion-control: " + controller, "3MB", outage)
          .last_finish();
    };
    // All lose the round trip to the next packet's NACK. DCTCP also halves its window of 100, so that the
    // other 2,500 packets take 36 rounds instead of 25.
    EXPECT_THAT(finish(last_link_down(500, 502)) - finish(""),
                near(controller == "dctcp" ? 12 * 102'000 : 102'000, 0.1))
        << controller;
  }
}

}  // namespace orrery::test
