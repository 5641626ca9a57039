#include "tests/helpers/dice.h"
#include "tests/helpers/htsim.h"

namespace orrery::test {
namespace {

std::string ultra_ethernet(const std::string& keys,
                           const std::string& shape = "leaves: 2, npus-per-leaf: 4") {
  return fmt::format(
      "backend: packet, packet: {{transport: uet, {}}}, topology: {{type: leaf-spine, {}, "
      "bandwidth: 100Gb/s, latency: 1us}}",
      keys, shape);
}

std::string uet_flow(const std::string& size) {
  return "{phases: [{flows: [{from: 0, to: 7, size: " + size + "}]}]}";
}

/// A mebibyte between host 0 and each of `count` hosts in other pods.
Results run_fan(int count, bool is_incast, const std::string& controller) {
  std::vector<std::string> flows;
  for (int other = 17; std::ssize(flows) < count; other += 110 / count)
    flows.push_back(fmt::format("{}->{} start 0 size 1048576", is_incast ? other : 0, is_incast ? 0 : other));
  Study study;
  return with_htsim_files(study, radix_8_topo, matrix_of(128, flows),
                          "backend: packet, packet: {transport: uet, load-balancing: reps, entropies: 256, "
                          "congestion-control: " +
                              controller + "}")
      .run();
}

}  // namespace

// The figures in these four tests are from ultraethernet/uet-htsim 40ccb05.
TEST(Uet, OneFlowTakesTheTimeAndTheAcksOfTheConsortiumsSimulator) {
  Study study;
  const Results results =
      with_htsim_files(study, radix_8_topo, matrix_of(128, {"0->127 start 0 size 2097152"})).run();
  EXPECT_THAT(results["flows/fct_ns"], ElementsAre(184'088));
  EXPECT_THAT(results["senders/acks"], ElementsAre(129));
  EXPECT_THAT(results["senders/packets"], ElementsAre(512));
}

TEST(Uet, FlowsOfOneHostTakeTurns) {
  const Results results = run_fan(8, false, "nscc");
  EXPECT_THAT(results.last_finish(), near(695'269, 1e-5));
  EXPECT_EQ(results.total("senders/acks"), 520);
}

TEST(Uet, AnIncastUnderNsccIsTrimmedAndThenAdaptsQuickly) {
  const Results results = run_fan(8, true, "nscc");
  EXPECT_THAT(results.last_finish(), near(714'000, 0.04));
  EXPECT_THAT(results["packets/trimmed"], ElementsAre(near(421, 0.04)));
  EXPECT_EQ(results["packets/repeated"], results["packets/trimmed"]);
  EXPECT_EQ(results.total("senders/nacks"), results.total("ports/trims"));
  EXPECT_EQ(results.total("ports/drops") + results.total("senders/timeouts"), 0);
  EXPECT_EQ(std::ranges::max(results["windows/window_bytes"]), 263'016);
  EXPECT_LT(std::ranges::min(results["windows/window_bytes"]), 263'016 / 8);
}

TEST(Uet, AnIncastUnderRcccEndsTogether) {
  const Results results = run_fan(32, true, "rccc");
  EXPECT_THAT(results["flows/fct_ns"], Each(near(2'745'000, 0.03)));
  EXPECT_THAT(results["packets/trimmed"], ElementsAre(near(1692, 0.05)));
  EXPECT_THAT(results.total("senders/acks"), near(3408, 0.05));
  EXPECT_FALSE(results.integers.contains("windows/window_bytes"));
}

TEST(Uet, ALoneFlowIsHeldToItsWindow) {
  // A fifth of the 117 KB that fill the path is five packets. Their ACK comes with the fourth, so a round
  // takes 9.35 us and three packets' times.
  EXPECT_THAT(run_scenario(ultra_ethernet("window: 0.2"), uet_flow("800KiB")).last_finish(),
              near(40 * (9352 + 3 * 333), 0.01));
}

TEST(Uet, FeedbackSteersRoundSlowLinks) {
  const auto finish = [](const std::string& balancing) {
    return run_scenario(ultra_ethernet("load-balancing: " + balancing) +
                            ", faults: [{node: spine 0, speed: 10%, avoid: false}]",
                        "{phases: [{flows: [{from: 0, to: 4, size: 4MB}, {from: 1, to: 5, size: 4MB}]}]}")
        .last_finish();
  };
  // The three sound spines could carry both flows at line rate.
  const std::int64_t oblivious = finish("oblivious");
  for (const char* balancing : {"bitmap", "reps", "mixed"})
    EXPECT_THAT(finish(balancing), AllOf(testing::Gt(325'000), testing::Lt(oblivious))) << balancing;
}

TEST(Uet, RepsLeavesADeadPathBeforeRoutingKnowsOfIt) {
  const auto run = [](const std::string& balancing) {
    return run_scenario(ultra_ethernet("load-balancing: " + balancing) +
                            ", convergence: 1s, faults: [{node: spine 0, at: 20us}]",
                        uet_flow("4MB"));
  };
  const Results reps = run("reps");
  EXPECT_GT(reps.total("senders/timeouts"), 0);
  EXPECT_LT(reps.last_finish(), 1'000'000);
  EXPECT_LT(reps.total("ports/drops") * 3, run("oblivious").total("ports/drops"));
}

TEST(Uet, ALostPacketIsSentAgainOneTimeoutAfterItsSending) {
  const Results results = run_scenario(
      ultra_ethernet("timeout: 50us") + ", convergence: 1s, faults: [{node: leaf 1, at: 1us, repair: 10us}]",
      uet_flow("4KiB"));
  EXPECT_THAT(results["flows/fct_ns"], ElementsAre(50'000 + 9351));
  EXPECT_THAT(results["senders/timeouts"], ElementsAre(1));
}

TEST(Uet, EveryMessageCompletesUnderRandomLoss) {
  std::int64_t requests = 0;
  for (std::uint64_t seed = 0; seed < 18; ++seed) {
    Dice dice(seed);
    std::string keys =
        fmt::format("congestion-control: {}, ", std::array{"nscc", "rccc", "nscc+rccc"}[seed % 3]);
    keys += fmt::format("load-balancing: {}, ",
                        dice.pick({"ecmp", "spray", "adaptive", "oblivious", "bitmap", "reps", "mixed"}));
    keys += dice.pick({"", "queue: 10KB, ", "queue: 10KB, trimming: off, ",
                       "queue: 5KB, control-queue: 200B, ", "pfc: on, "});
    keys += fmt::format("error-rate: {}%", dice.pick({0.5, 5.0}));
    std::string network = ultra_ethernet(
        keys, dice.pick({"leaves: 2, npus-per-leaf: 3", "leaves: 3, npus-per-leaf: 2, links-per-npu: 2"}));
    if (dice.one_in(3)) network += ", faults: [{node: leaf 0, at: 6us, repair: 300us}]";
    SCOPED_TRACE(network);
    const Results results = run_scenario(
        network, "{phases: [{flows: all-to-all, size: 60KB}, {collective: all-reduce, size: 100KB}]}",
        fmt::format("seed: {}", seed));
    EXPECT_GT(results.total("senders/timeouts"), 0);
    EXPECT_EQ(results.total("npus/bytes_sent"), results.total("npus/bytes_received"));
    requests += results.total("senders/requests");
  }
  EXPECT_GT(requests, 0);
}

TEST(Uet, AHopelessFlowIsNamed) {
  for (const std::string controller : {"nscc", "rccc"}) {
    EXPECT_THAT(Study()
                    .scenario(scenario_of(ultra_ethernet("hop-limit: 2, congestion-control: " + controller),
                                          uet_flow("5KB")))
                    .fault(ExitCode::stalled),
                HasSubstr("from NPU 0 to NPU 7 made no progress in 1000 timeouts"));
  }
}

TEST(Uet, ALoneFlowFillsScaleUpLinksPlanesAndLongLinks) {
  const std::string servers =
      "leaves: 2, npus-per-leaf: 8, npus-per-server: 8, scale-up: {bandwidth: 100GB/s, latency: 1us}";
  const std::string sites =
      "leaves: 2, npus-per-leaf: 4, sites: {count: 2, latency: 100us, bandwidth: 400Gb/s}";
  for (const std::string controller : {"nscc", "nscc+rccc"}) {
    for (const std::string& shape : {servers, sites, std::string("leaves: 2, npus-per-leaf: 4, planes: 2")}) {
      const Results results =
          run_scenario(ultra_ethernet("congestion-control: " + controller, shape), uet_flow("8MB"));
      EXPECT_THAT(results.reals.at("flows/slowdown"), ElementsAre(testing::Lt(1.08))) << controller << shape;
    }
  }
}

TEST(Uet, ALossWithinASiteDoesNotWaitForTheWayBetweenSites) {
  const auto finish = [](const std::string& sites) {
    return run_scenario(ultra_ethernet("", "leaves: 2, npus-per-leaf: 4" + sites) +
                            ", convergence: 1s, faults: [{node: leaf 0, at: 1us, repair: 10us}]",
                        "{phases: [{flows: [{from: 0, to: 1, size: 4KiB}]}]}")
        .last_finish();
  };
  EXPECT_THAT(finish(", sites: {count: 2, latency: 5ms, bandwidth: 400Gb/s}"),
              AllOf(testing::Gt(15'000), testing::Lt(200'000)));
}

TEST(Uet, ASharedAdapterIsKeptFullWithoutRepeats) {
  const std::string servers =
      "leaves: 4, npus-per-leaf: 4, npus-per-server: 4, adapters-per-server: 1, "
      "scale-up: {bandwidth: 900Gb/s, latency: 300ns}";
  for (const std::string controller : {"nscc", "rccc"}) {
    const Results results = run_scenario(ultra_ethernet("congestion-control: " + controller, servers),
                                         "{phases: [{flows: all-to-all, size: 200KB}]}");
    // 48 flows leave each server, at 12.5 B/ns.
    EXPECT_THAT(results.last_finish(), near(48 * 200'000 / 12.5, 0.1)) << controller;
    EXPECT_LT(results.total("senders/repeats") * 20, results.total("senders/packets")) << controller;
  }
}

TEST(Uet, AVerySlowLinkStillHasAQueueAndPacesItsCredit) {
  for (const std::string controller : {"nscc", "rccc"}) {
    const Results results = run_scenario(
        ultra_ethernet("congestion-control: " + controller) + ", faults: [{node: npu 7, speed: 4%}]",
        uet_flow("2MB"));
    EXPECT_THAT(results.last_finish(), AllOf(testing::Gt(4'000'000), testing::Lt(8'000'000))) << controller;
    EXPECT_LT(results.total("senders/repeats"), results.total("senders/packets")) << controller;
  }
}

TEST(Uet, TimeoutsWithoutLossesAreWarnedOf) {
  const auto warnings = [](const std::string& keys) {
    return run_scenario(ultra_ethernet(keys), uet_flow("2MB")).warnings();
  };
  EXPECT_THAT(warnings("timeout: 8us"), ElementsAre(HasSubstr("timed out, though only 0 were dropped")));
  EXPECT_THAT(warnings("error-rate: 10%"), IsEmpty());
}

TEST(Uet, WindowSamplesStayWithinTheirRoomAndSpanTheRun) {
  const Results results =
      run_scenario(ultra_ethernet("uet: {window-period: 1ns, window-samples: 40}"), uet_flow("8MB"));
  EXPECT_THAT(results["windows/time_ns"].size(), AllOf(testing::Ge(10), testing::Le(40)));
  EXPECT_LT(results["windows/time_ns"].front(), results.last_finish() / 3);
  EXPECT_GT(results["windows/time_ns"].back(), results.last_finish() * 2 / 3);
}

TEST(Uet, EachOfItsKeysChangesARun) {
  const auto run = [](const std::string& keys) {
    return Study()
        .scenario(
            scenario_of(ultra_ethernet(keys, "leaves: 2, npus-per-leaf: 8, spines: 2, oversubscription: 4"),
                        "{phases: [{flows: incast, size: 300KB}, {flows: shift, distance: 8, size: 2MB}]}"))
        .run_alone()["flows/fct_ns"];
  };
  const Integers usual = run("");
  for (const std::string key :
       {"round-trip: 5us", "ack-interval: 4KiB", "target-delay: 3us", "proportional-increase: 1",
        "fair-increase: 50", "round-trip-increase: 2", "increase-interval: 1B", "decrease-gain: 10%",
        "deepest-cut: 1%", "delay-weight: 50%", "idle-delay: 6us", "quick-adapt: off",
        "quick-adapt-delay: 1us", "quick-adapt-share: 90%"})
    EXPECT_NE(run("uet: {" + key + "}"), usual) << key;
  EXPECT_NE(run("uet: {idle-delay: 6us, fast-increase: 2}"), run("uet: {idle-delay: 6us}"));
  for (const std::string key :
       {"credit: 4KiB", "credit-load: 50%", "oversubscription: 1", "target-marks: 5%"})
    EXPECT_NE(run("congestion-control: rccc, uet: {" + key + "}"), run("congestion-control: rccc")) << key;
}

TEST(Uet, KeysThatDoNotFitAreRefusedOrWarnedOf) {
  const auto fault = [](const std::string& keys) {
    return scenario_fault(leaf_spine("leaves: 2, npus-per-leaf: 4", "packet") + ", packet: {" + keys + "}",
                          uet_flow("1KB"));
  };
  EXPECT_THAT(fault("congestion-control: nscc"), HasSubstr("needs 'transport: uet'"));
  EXPECT_THAT(fault("load-balancing: reps"), HasSubstr("needs 'transport: uet'"));
  EXPECT_THAT(fault("trimming: on"), HasSubstr("only applies to 'transport: uet'"));
  EXPECT_THAT(fault("transport: uet, congestion-control: dcqcn"), HasSubstr("give nscc, rccc or nscc+rccc"));
  EXPECT_THAT(fault("transport: uet, entropies: 100"), HasSubstr("such as 128"));
  EXPECT_THAT(fault("transport: uet, header: 0"), HasSubstr("give 1 B or more"));
  EXPECT_THAT(fault("transport: uet, congestion-control: rccc, header: 300B, uet: {credit: 256B}"),
              HasSubstr("more than a header"));
  EXPECT_THAT(fault("transport: uet, control-class: off"), HasSubstr("trimmed packets need it"));
  EXPECT_THAT(fault("queue: 1MB, pfc: on"), HasSubstr("needs a shared buffer"));
  EXPECT_THAT(run_scenario(ultra_ethernet("buffer: 1MB, uet: {credit: 1KiB}"), uet_flow("1KB")).warnings(),
              testing::UnorderedElementsAre(HasSubstr("'buffer' has no effect"),
                                            HasSubstr("'credit' has no effect")));
}

TEST(Uet, TheFlowBackendIsCloseAndFeelsSlowLinks) {
  for (const std::string faults : {"", ", faults: [{node: spine 0, speed: 25%, avoid: false}]"}) {
    const std::string text =
        scenario_of(ultra_ethernet("load-balancing: reps", "leaves: 2, npus-per-leaf: 8") + faults,
                    "{phases: [{flows: shift, distance: 8, size: 4MB}]}");
    const Results flows = Study().scenario(text).backend("flow").run();
    EXPECT_THAT(flows.last_finish(),
                near(static_cast<double>(Study().scenario(text).run_alone().last_finish()),
                     faults.empty() ? 0.07 : 0.25));
    EXPECT_THAT(flows.warnings(), IsEmpty());
  }
}

}  // namespace orrery::test
