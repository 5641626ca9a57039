#include <span>

#include "tests/helpers/dice.h"
#include "tests/helpers/scenarios.h"

namespace orrery::test {
namespace {

const std::string ideal_links = "header: 0, congestion-control: none";

std::string flow_fabric(const std::string& topology, const std::string& packet = ideal_links) {
  return leaf_spine(topology, "flow") + ", packet: {" + packet + "}";
}

std::string listed_flows(const std::string& flows) { return "{phases: [{flows: [" + flows + "]}]}"; }

Results run_on(const std::string& backend, const std::string& network, const std::string& jobs) {
  Study study;
  study.scenario(scenario_of(network, jobs)).backend(backend);
  return backend == "flow" ? study.run() : study.run_alone();
}

std::int64_t events_of(const Results& results) { return results.total("run/events_per_rank"); }

}  // namespace

TEST(Flows, ALoneOneTakesWhatItsPacketsWould) {
  for (const char* keys :
       {"", "mtu: 1000, header: 100", "window: 0.25", "transport: tcp", "congestion-control: hpcc"}) {
    for (const char* size : {"1", "10KB", "3MB"}) {
      const std::string network = fmt::format(
          "topology: {{type: leaf-spine, leaves: 2, npus-per-leaf: 2, bandwidth: 10GB/s, latency: 5us}}, "
          "packet: {{{}}}",
          keys);
      const std::string flow = listed_flows(fmt::format("{{from: 0, to: 2, size: {}}}", size));
      EXPECT_THAT(run_on("flow", network, flow)["flows/fct_ns"],
                  ElementsAre(near(static_cast<double>(run_on("packet", network, flow)["flows/fct_ns"][0]),
                                   *keys == 0 ? 0.002 : 0.05)))
          << keys << ", " << size;
    }
  }
}

TEST(Flows, CollideOnTheLinksThatPacketsWould) {
  for (const char* topology :
       {"type: fat-tree, radix: 4", "type: dragonfly, groups: 3, routers-per-group: 2, npus-per-router: 2"}) {
    const std::string network =
        fmt::format("topology: {{{}, {}}}, packet: {{{}}}", topology, plain_links, ideal_links);
    const std::string job = "{phases: [{flows: permutation, size: 400KB}]}";
    const Results flows = run_on("flow", network, job);
    const Results packets = run_on("packet", network, job);
    for (std::size_t i = 0; i < flows["links/bytes"].size(); ++i) {
      // Packets have ACKs too.
      EXPECT_NEAR(packets.link_bytes(flows["links/source"][i], flows["links/target"][i]),
                  flows["links/bytes"][i], 4000)
          << topology;
    }
    EXPECT_THAT(flows.last_finish(), near(static_cast<double>(packets.last_finish()), 0.05)) << topology;
  }
}

TEST(Flows, ThatAreSprayedLoadAllPathsAlike) {
  const std::string job = "{phases: [{flows: shift, distance: 4, size: 12MB}]}";
  for (const char* balancing : {"spray", "adaptive"}) {
    const std::string network =
        flow_fabric("leaves: 2, npus-per-leaf: 4, spines: 3, uplink: {links: 1, bandwidth: 1GB/s}",
                    ideal_links + ", load-balancing: " + balancing);
    const Results pooled = run_scenario(network, job);
    EXPECT_THAT(pooled.last_finish(), near(48e6 / 3, 0.001)) << balancing;
    EXPECT_EQ(pooled.link_bytes(8, 11), 16'000'000) << balancing;
    // With a fault, each message is split into strands.
    const Results split = run_scenario(network + ", faults: [{node: spine 0}]", job);
    EXPECT_THAT(split.last_finish(), near(48e6 / 2, 0.01)) << balancing;
    EXPECT_THAT(split.link_bytes(8, 11), near(24e6, 0.01)) << balancing;
  }
}

TEST(Flows, SlowDownWithTheirLinkAndRecoverWithIt) {
  const std::string faults =
      ", faults: [{link: [leaf 1, spine 0], at: 1ms, speed: 25%}, "
      "{link: [leaf 1, spine 0], at: 5ms, speed: 100%}]";
  const Results results = run_scenario(flow_fabric("leaves: 2, npus-per-leaf: 1, spines: 1") + faults,
                                       listed_flows("{from: 0, to: 1, size: 10MB}"));
  EXPECT_THAT(results.last_finish(), near(13e6, 0.005));
}

TEST(Flows, TakeAnotherPathWhenTheirsFails) {
  for (const int spine : {0, 1}) {
    const Results results = run_scenario(flow_fabric("leaves: 2, npus-per-leaf: 2, spines: 2") +
                                             fmt::format(", faults: [{{node: spine {}, at: 4ms}}]", spine),
                                         listed_flows("{from: 0, to: 2, size: 10MB}"));
    EXPECT_THAT(results.last_finish(), near(10e6, 0.01));
    EXPECT_THAT(results.link_bytes(5, 2), near(10e6, 0.001));
    EXPECT_LE(results.link_bytes(4, 6 + spine), 4'000'000);
  }
}

TEST(Flows, CostTheSameWhateverTheirSize) {
  const auto events_for = [](const char* size) {
    return static_cast<double>(
        events_of(run_scenario(flow_fabric("leaves: 4, npus-per-leaf: 4, spines: 2", "mtu: 4096"),
                               fmt::format("{{phases: [{{flows: all-to-all, size: {}}}]}}", size))));
  };
  EXPECT_NEAR(events_for("100GB") / events_for("100MB"), 1, 0.2);
}

TEST(Flows, AreRecordedAsPacketsAre) {
  const Results results = run_scenario(
      flow_fabric("leaves: 2, npus-per-leaf: 2", "record-messages: on, congestion-control: none"),
      "{phases: [{flows: incast, size: 1MB}]}");
  EXPECT_THAT(results["messages/fct_ns"], testing::UnorderedElementsAreArray(results["flows/fct_ns"]));
  EXPECT_THAT(results["messages/fct_ns"], Each(near(3.05e6, 0.01)));
}

TEST(Flows, WarnOfTheKeysThatTheyCannotHonour) {
  const auto warnings_of = [](const std::string& keys) {
    return run_scenario(flow_fabric("leaves: 2, npus-per-leaf: 1", keys),
                        listed_flows("{from: 0, to: 1, size: 1KB}"))
        .warnings();
  };
  for (const char* keys :
       {"error-rate: 1%", "hop-limit: 9", "headroom: 4", "queue-samples: 1us", "transport: datagram",
        "congestion-control: none, buffer: 9MB", "congestion-control: dctcp, control: {gain: 10%}",
        "congestion-control: hpcc, control: {increase: 1Gb/s}", "load-balancing: flowlet, flowlet-gap: 1us"})
    EXPECT_THAT(warnings_of(keys), ElementsAre(HasSubstr("flow backend"))) << keys;
  for (const char* keys :
       {"mtu: 9000, window: 3, buffer: 9MB, pfc: off, ecn: off, congestion-control: timely",
        "control: {gain: 10%}, ecn: {min: 1KB, max: 9KB}",
        "congestion-control: hpcc, control: {target-load: 80%}"})
    EXPECT_THAT(warnings_of(keys), Not(Contains(HasSubstr("flow backend")))) << keys;
}

TEST(Flows, RefuseAMessageThatIsTooLarge) {
  EXPECT_THAT(scenario_fault(flow_fabric("leaves: 2, npus-per-leaf: 1"),
                             listed_flows("{from: 0, to: 1, size: 100000GB}")),
              HasSubstr("too large for a flow"));
}

TEST(Flows, CarryTheTrafficWithinServersBesidePackets) {
  const auto run_with = [](const std::string& in_server) {
    return run_scenario(
        leaf_spine(
            "leaves: 2, npus-per-leaf: 4, npus-per-server: 4, scale-up: {bandwidth: 9GB/s, latency: 100ns}",
            "packet") +
            ", packet: {in-server: " + in_server + "}",
        "{phases: [{collective: all-reduce, size: 4MB, group: 4}, {collective: all-reduce, size: 200KB}]}");
  };
  const Results flows = run_with("flows");
  const Results packets = run_with("packets");
  EXPECT_THAT(flows.last_finish(), near(static_cast<double>(packets.last_finish()), 0.03));
  EXPECT_LT(10 * events_of(flows), events_of(packets));
  EXPECT_THAT(flows.link_bytes(0, 8), near(static_cast<double>(packets.link_bytes(0, 8)), 0.03));
  EXPECT_THAT(
      scenario_fault(leaf_spine("leaves: 2, npus-per-leaf: 4", "packet") + ", packet: {in-server: flows}",
                     "{phases: [{compute: 1us}]}"),
      HasSubstr("'scale-up'"));
}

TEST(Lanes, SpareARingItsHeadsAndChangeNoTime) {
  const auto run_with = [](const std::string& keys) {
    return run_scenario(
        flow_fabric("leaves: 1, npus-per-leaf: 8, spines: 1") + keys,
        "{steps: 4, phases: [{compute: 50us, jitter: 50%}, {collective: all-reduce, size: 800KB}]}",
        "system: {all-reduce-implementation: oneRing, preferred-dataset-splits: 2}");
  };
  const Results with_lanes = run_with("");
  const Results without = run_with(", flow: {tolerance: 0%}");
  EXPECT_THAT(with_lanes.last_finish(), near(static_cast<double>(without.last_finish()), 0.001));
  EXPECT_EQ(with_lanes["links/bytes"], without["links/bytes"]);
  EXPECT_LT(events_of(with_lanes), 0.85 * static_cast<double>(events_of(without)));
}

TEST(Lanes, CloseForOtherFlowsAndNeverOverloadTheirLink) {
  for (std::uint64_t seed = 0; seed < 12; ++seed) {
    Dice dice(seed);
    const std::uint32_t bytes = dice.pick({100, 1000, 20'000});
    std::string flows;
    for (std::uint32_t i = 0; i < 80; ++i)
      flows += fmt::format("{{from: 0, to: 1, size: {}, after: {}ns}}, ", bytes, i * bytes);
    for (std::uint32_t i = 1; i <= 3; ++i) {
      const std::uint32_t size = dice.between(1, 4 * bytes);
      flows += fmt::format("{{from: 2, to: 1, size: {}, after: {}ns}}, ", size,
                           20 * i * bytes + dice.below(bytes));
    }
    const std::string network = flow_fabric("leaves: 1, npus-per-leaf: 3, spines: 1");
    const Results results = run_scenario(network, listed_flows(flows));
    const Results without =
        Study().scenario(scenario_of(network + ", flow: {tolerance: 0%}", listed_flows(flows))).run_alone();
    EXPECT_GE(results.last_finish(), results.total("flows/bytes")) << seed;
    EXPECT_THAT(results.last_finish(), near(static_cast<double>(without.last_finish()), 0.02)) << seed;
    EXPECT_EQ(results.link_bytes(3, 1), results.total("flows/bytes")) << seed;
  }
}

TEST(Lanes, GiveTheirFirstLinkBackToOtherFlows) {
  for (std::uint64_t seed = 0; seed < 12; ++seed) {
    Dice dice(seed);
    // Large beside a packet, whose time in the switch would otherwise bunch the flows at the second link.
    const std::uint32_t bytes = dice.pick({400'000, 3'000'000});
    // These overlap now and then, and leave the link empty at other times.
    std::string flows;
    for (std::uint32_t i = 0; i < 80; ++i) {
      flows += fmt::format("{{from: 0, to: 1, size: {}, after: {}ns}}, ", dice.between(bytes / 4, bytes),
                           i * bytes + dice.below(bytes));
    }
    for (std::uint32_t i = 1; i <= 3; ++i) {
      flows += fmt::format("{{from: 0, to: 2, size: {}, after: {}ns}}, ", bytes,
                           20 * i * bytes + dice.below(bytes));
    }
    const std::string network = flow_fabric("leaves: 1, npus-per-leaf: 3, spines: 1");
    const Results results = run_scenario(network, listed_flows(flows));
    const Results without =
        Study().scenario(scenario_of(network + ", flow: {tolerance: 0%}", listed_flows(flows))).run_alone();
    for (std::size_t i = 0; i < without["flows/fct_ns"].size(); ++i) {
      EXPECT_THAT(results["flows/fct_ns"][i], near(static_cast<double>(without["flows/fct_ns"][i]), 0.01))
          << seed << ", flow " << i;
    }
    EXPECT_EQ(results["links/bytes"], without["links/bytes"]) << seed;
    EXPECT_LT(events_of(results), events_of(without)) << seed;
  }
}

TEST(Lanes, CarryMoreFlowsThanTheyHaveRoomFor) {
  std::string flows;
  for (std::uint32_t i = 0; i < 10; ++i)
    flows += fmt::format("{{from: 0, to: 1, size: 1KB, after: {}us}}, ", 2 * i);
  for (std::uint32_t i = 0; i < 100; ++i) flows += "{from: 0, to: 1, size: 100KB, after: 50us}, ";
  const Results results =
      run_scenario(flow_fabric("leaves: 1, npus-per-leaf: 2, spines: 1"), listed_flows(flows));
  // They share the link equally, so all end together.
  const std::span times = std::span(results["flows/fct_ns"]).subspan(10);
  EXPECT_THAT(std::vector(times.begin(), times.end()), Each(near(10e6, 0.002)));
}

}  // namespace orrery::test
