#include "tests/helpers/dice.h"
#include "tests/helpers/scenarios.h"
#include "tests/helpers/world.h"

namespace orrery::test {
namespace {

std::string packets(const std::string& keys,
                    const std::string& shape = "leaves: 2, npus-per-leaf: 4, spines: 2") {
  return fmt::format(
      "backend: packet, packet: {{{}}}, "
      "topology: {{type: leaf-spine, {}, bandwidth: 10GB/s, latency: 500ns}}",
      keys, shape);
}

std::string one_flow(const std::string& size) {
  return "{phases: [{flows: [{from: 0, to: 7, size: " + size + "}]}]}";
}

const std::string incast = "{phases: [{flows: incast, size: 400KB}]}";

std::int64_t peak_queue(const Results& results) {
  return std::ranges::max(results["ports/peak_queue_bytes"]);
}

}  // namespace

TEST(Packets, OneFlowIsStoredAndForwardedPacketByPacket) {
  // Ten frames of 100 ns, three more hops for the last, then an acknowledgement of 0.4 ns a hop.
  const Results roce = run_scenario(packets("mtu: 1000, header: 0"), one_flow("10KB"));
  EXPECT_THAT(roce["flows/fct_ns"], ElementsAre(1000 + 300 + 2000 + 2001));
  EXPECT_THAT(roce.reals.at("flows/slowdown"), ElementsAre(testing::DoubleNear(1, 1e-6)));
  EXPECT_EQ(roce.total("ports/frames"), 2 * 10 * 4);
  EXPECT_THAT(run_scenario(packets("mtu: 1000, header: 0, transport: datagram"), one_flow("10KB")).finish(),
              Each(3300));
}

TEST(Packets, FiveGibibytesTakeTheTimeTheyShould) {
  const Results results =
      Study()
          .scenario(scenario_of("backend: packet, packet: {mtu: 64000, header: 0}, topology: {type: "
                                "leaf-spine, leaves: 1, npus-per-leaf: 8, bandwidth: 1000GB/s, latency: 5us}",
                                one_flow("5GiB")))
          .run_in_parallel();
  EXPECT_THAT(results.last_finish(), near(0x1p30 * 5 / 1000 + 4 * 5000, 0.0001));
  EXPECT_EQ(results["npus/bytes_received"][7], std::int64_t{5} << 30);
}

TEST(Packets, AnEmptyMessageArrives) {
  EXPECT_THAT(run_scenario(packets(""), one_flow("0B")).last_finish(), near(4050, 0.01));
}

TEST(Packets, TcpStartsSlowly) {
  // Windows of 10, 20 and 40 packets, each a round trip of about 4 us.
  const std::string fast = "leaves: 2, npus-per-leaf: 4, spines: 1";
  EXPECT_THAT(
      run_scenario(packets("transport: tcp, mtu: 10, header: 0", fast), one_flow("700B")).last_finish(),
      near(3 * 4000, 0.02));
}

TEST(Packets, PfcWithEnoughHeadroomDropsNothing) {
  for (std::uint64_t seed = 0; seed < 6; ++seed) {
    Dice dice(seed);
    const std::string keys =
        fmt::format("congestion-control: none, window: none, mtu: {}", dice.pick({500, 4096, 9000}));
    const std::string network = packets(keys + fmt::format(", buffer: {}KB", dice.between(400, 500)));
    const Results results = run_scenario(network, incast);
    EXPECT_EQ(results.total("ports/drops"), 0) << network;
    EXPECT_GT(results.total("ports/pauses"), 0) << network;
  }
  const Results lossy = run_scenario(
      packets("congestion-control: none, window: none, buffer: 400KB, pfc: false, timeout: 20us"), incast);
  EXPECT_GT(lossy.total("ports/drops"), 0);
  EXPECT_EQ(lossy["npus/bytes_received"][0], 7 * 400'000);
}

TEST(Packets, EachControllerKeepsTheQueueShorterThanNone) {
  const std::string job = "{phases: [{flows: incast, size: 3MB}]}";
  const std::string common = "window: none, ecn: {min: 20KB, max: 100KB}, congestion-control: ";
  const std::int64_t uncontrolled = peak_queue(run_scenario(packets(common + "none"), job));
  for (const char* controller : {"dcqcn", "hpcc", "hpcc-pint", "timely", "dctcp"}) {
    EXPECT_LT(peak_queue(run_scenario(packets(common + controller), job)), uncontrolled * 3 / 4)
        << controller;
  }
}

TEST(Packets, EveryMessageCompletesUnderRandomLoss) {
  for (std::uint64_t seed = 0; seed < 24; ++seed) {
    Dice dice(seed);
    const std::string transport = dice.pick({"transport: tcp", "congestion-control: dcqcn",
                                             "congestion-control: hpcc", "congestion-control: timely"});
    const std::string balancing = dice.pick({"ecmp", "flowlet", "spray", "adaptive"});
    const std::string shape =
        dice.pick({"leaves: 2, npus-per-leaf: 3", "leaves: 3, npus-per-leaf: 2, links-per-npu: 2"});
    std::string network = packets(fmt::format("{}, load-balancing: {}, timeout: 30us, error-rate: {}%",
                                              transport, balancing, dice.pick({0.5, 3.0})),
                                  shape);
    if (dice.one_in(3)) network += ", faults: [{node: spine 0, at: 6us}]";
    SCOPED_TRACE(network);
    const Results results = run_scenario(
        network, "{phases: [{flows: all-to-all, size: 30KB}, {collective: all-reduce, size: 100KB}]}",
        fmt::format("seed: {}", seed));
    EXPECT_GT(results.total("ports/drops"), 0);
    EXPECT_EQ(results.total("npus/bytes_sent"), results.total("npus/bytes_received"));
  }
}

TEST(Packets, ASelectiveReceiverNeedsOnlyWhatWasLostRepeated) {
  const Results sprayed =
      run_scenario(packets("load-balancing: spray, error-rate: 1%, timeout: 30us"), one_flow("2MB"));
  EXPECT_THAT(sprayed["packets/repeated"][0],
              AllOf(testing::Gt(0), testing::Le(sprayed.total("ports/drops"))));
  const Results back_n = run_scenario(packets("error-rate: 1%, timeout: 30us"), one_flow("2MB"));
  EXPECT_GT(back_n["packets/repeated"][0], 2 * back_n.total("ports/drops"));
}

TEST(Packets, FinerBalancingUsesAllSpines) {
  const auto spines_used = [](const std::string& keys) {
    const Results results =
        run_scenario(packets(keys, "leaves: 2, npus-per-leaf: 4, spines: 4"), one_flow("1MB"));
    int used = 0;
    for (int spine = 10; spine < 14; ++spine) used += results.link_bytes(8, spine) > 0 ? 1 : 0;
    return used;
  };
  EXPECT_EQ(spines_used("load-balancing: ecmp"), 1);
  EXPECT_EQ(spines_used("load-balancing: flowlet"), 1);
  for (const char* keys : {"flowlet, flowlet-packets: 8", "flowlet, flowlet-gap: 1ns", "spray", "adaptive"}) {
    EXPECT_EQ(spines_used(std::string("load-balancing: ") + keys), 4) << keys;
  }
}

TEST(Packets, SprayingFillsSeveralLinksOfOneNpu) {
  EXPECT_THAT(run_scenario(packets("load-balancing: spray, header: 0",
                                   "leaves: 1, npus-per-leaf: 8, links-per-npu: 2"),
                           one_flow("4MB"))
                  .last_finish(),
              near(200'000, 0.1));
}

TEST(Packets, LostDatagramsAreNamed) {
  const auto stall = [](const std::string& keys) {
    return Study().scenario(scenario_of(packets(keys), one_flow("20KB"))).fault(ExitCode::stalled);
  };
  EXPECT_THAT(stall("transport: datagram, hop-limit: 3"),
              HasSubstr("the flow from NPU 0 to NPU 7 lost a packet to the hop limit at leaf 1"));
  EXPECT_THAT(stall("transport: datagram, error-rate: 50%"), HasSubstr("a link error"));
  EXPECT_THAT(stall("hop-limit: 3"), HasSubstr("from NPU 0 to NPU 7 made no progress"));
  EXPECT_GT(run_scenario(packets("transport: datagram, hop-limit: 4"), one_flow("20KB")).last_finish(), 0);
}

TEST(Packets, APfcDeadlockNamesItsPorts) {
  std::string ring = "10 5 10 5 6 7 8 9";
  for (int i = 0; i < 5; ++i)
    ring += fmt::format("\n{} {} 100Gbps 1us 0\n{} {} 100Gbps 1us 0", i, 5 + i, 5 + i, 5 + (i + 1) % 5);
  Study study;
  study.folder.write("ring.txt", ring);
  study.scenario(
      scenario_of("backend: packet, packet: {congestion-control: none, window: none, buffer: 300KB}, "
                  "topology: {type: graph, file: ring.txt}",
                  "{phases: [{flows: shift, distance: 2, size: 20MB}]}"));
  EXPECT_THAT(study.fault(ExitCode::stalled),
              AllOf(HasSubstr("PFC has deadlocked"), HasSubstr("of switch 0 is paused by switch 1")));
}

TEST(Packets, QueuesAreSampledOnRequest) {
  const Results results = run_scenario(packets("queue-samples: 2us, record-messages: true"), incast);
  EXPECT_THAT(std::ranges::max(results["queues/bytes"]), near(static_cast<double>(peak_queue(results)), 0.2));
  EXPECT_THAT(results["queues/time_ns"],
              Each(testing::ResultOf([](std::int64_t ns) { return ns % 2000; }, 0)));
  EXPECT_EQ(results["messages/fct_ns"], results["flows/fct_ns"]);
}

TEST(Packets, EveryTopologyRunsCloseToTheCoarserBackends) {
  const std::string job = "{phases: [{collective: all-reduce, size: 8MB}]}";
  for (const char* topology : {"type: torus, sizes: [2, 4]", "type: mesh, sizes: [2, 3]",
                               "type: dragonfly, groups: 3, routers-per-group: 2, npus-per-router: 1",
                               "type: rail-optimised, servers: 3, npus-per-server: 2, spines: 0, scale-up: "
                               "{bandwidth: 90GB/s, latency: 100ns}"}) {
    const auto finish = [&](const char* backend) {
      return run_scenario(fmt::format("backend: {}, topology: {{{}, bandwidth: 10GB/s, latency: 500ns}}",
                                      backend, topology),
                          job)
          .last_finish();
    };
    const auto with_packets = static_cast<double>(finish("packet"));
    EXPECT_THAT(finish("congestion"), near(with_packets, 0.1)) << topology;
    EXPECT_THAT(finish("flow"), near(with_packets, 0.05)) << topology;
  }
}

}  // namespace orrery::test
