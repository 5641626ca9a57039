#include "network/topology/topology.h"
#include "tests/helpers/process.h"
#include "tests/helpers/scenarios.h"
#include "workload/mice/signal_tree.h"

namespace orrery::test {
namespace {

const std::string long_all_reduce = "{phases: [{collective: all-reduce, size: 200MB}]}";

/// Runs that take millions of events go through the program, once on each number of ranks.
void expect_of_long_run(const Study& study, int exit_code, const std::string& mention) {
  for (const int ranks : {1, 2}) {
    const Finished done = run_shell(study.folder, orrery_on(ranks) + "run --scenario scenario.yml");
    EXPECT_EQ(done.exit_code, exit_code) << done.errors;
    EXPECT_THAT(done.output + done.errors, HasSubstr(mention));
  }
}

}  // namespace

TEST(Mice, ThatOutrunSomeLinksAreRefused) {
  // Eight NPUs take 8 GB/s, and four mice in seven leave their leaf.
  const std::string mice = "mice: {interval: 1us, size: ";
  for (const char* backend : {"congestion", "flow", "packet", "flit"}) {
    EXPECT_THAT(scenario_fault(leaf_spine("leaves: 2, npus-per-leaf: 4, spines: 8", backend), long_all_reduce,
                               mice + "20KB}"),
                testing::ContainsRegex("scenario.yml:3: 'mice' offer 2[56][0-9]% of what links"))
        << backend;
  }
  EXPECT_THAT(
      scenario_fault(leaf_spine("leaves: 2, npus-per-leaf: 4, spines: 1"), long_all_reduce, mice + "5KB}"),
      AllOf(testing::ContainsRegex("offer 14[0-9]%"), HasSubstr("spine 0")));
  EXPECT_THAT(scenario_fault(leaf_spine("leaves: 2, npus-per-leaf: 4") +
                                 ", faults: [{link: [npu 5, leaf 1], speed: 10%}]",
                             long_all_reduce, mice + "2KB}"),
              HasSubstr("npu 5"));
  EXPECT_THAT(scenario_fault(leaf_spine("leaves: 512, npus-per-leaf: 64, oversubscription: 8"),
                             long_all_reduce, mice + "6MB}"),
              testing::ContainsRegex("offer 14[0-9]%"));
}

TEST(Mice, ThatFitOrThatEndAreRun) {
  const std::string network = leaf_spine("leaves: 2, npus-per-leaf: 4");
  const std::string job = "{phases: [{collective: all-reduce, size: 100KB}]}";
  EXPECT_THAT(run_scenario(network, job, "mice: {interval: 1us, size: 7KB}").warnings(), IsEmpty());
  EXPECT_THAT(run_scenario(network, job, "mice: {interval: 1us, size: 20KB, until: 50us}").warnings(),
              ElementsAre(HasSubstr("queues grow for as long as that lasts")));
  EXPECT_THAT(run_scenario(network + ", faults: [{node: npu 0, at: 10s, speed: 1%}]", job,
                           "mice: {interval: 1us, size: 2KB}")
                  .warnings(),
              ElementsAre(HasSubstr("after the last fault")));
  EXPECT_EQ(run_scenario(network, job, "mice: {interval: 1us, size: 20KB, start: 1s}").last_finish(),
            run_scenario(network, job).last_finish());
}

TEST(Mice, ThatPileUpThoughTheLinksWouldSufficeEndTheRun) {
  // With one flit of buffer, a link carries a flit in each round trip.
  EXPECT_THAT(scenario_fault(leaf_spine("leaves: 1, npus-per-leaf: 2", "flit") +
                                 ", flit: {size: 16, buffer-flits: 1, virtual-channels: 1}",
                             long_all_reduce, "mice: {interval: 50ns, size: 16}"),
              HasSubstr("the mice outrun the network"));
}

TEST(Mice, ThatPileUpDuringAnOutageDrainAgain) {
  const Results results =
      run_scenario(leaf_spine("leaves: 1, npus-per-leaf: 2") +
                       ", faults: [{node: npu 0, at: 1us}, {node: npu 0, at: 3ms, speed: 100%}]",
                   "{phases: [{compute: 4ms}]}", "mice: {interval: 1us, size: 100}");
  EXPECT_EQ(results.total("npus/bytes_sent"), results.total("npus/bytes_received"));
}

TEST(Mice, SignalAlongATreeOfBoundedDegreeAndDepth) {
  for (const NpuId npus : {2U, 65U, 66U, 4161U, 4162U, 100'000U, max_npus}) {
    NpuId children = 0;
    const NpuId step = npus == max_npus ? 1009 : 1;
    for (NpuId npu = 0; npu < npus; npu += step) {
      const SignalTreePlace place(npu, npus);
      ASSERT_LE(place.children(), SignalTreePlace::most_children);
      for (std::uint32_t i = 0; i < place.children(); ++i, ++children)
        ASSERT_EQ(SignalTreePlace(place.child(i), npus).parent(), npu);
      int depth = 0;
      for (NpuId above = npu; above != 0; above = SignalTreePlace(above, npus).parent()) ++depth;
      ASSERT_LE(depth, SignalTreePlace::greatest_depth);
    }
    EXPECT_TRUE(step > 1 || children == npus - 1);
  }
}

TEST(Mice, StopTwentyMicrosecondsAfterTheLastJobWhereverItRuns) {
  for (const char* last : {"0", "1", "199"}) {
    const Results results = run_scenario(
        wide_leaf_spine("leaves: 20, npus-per-leaf: 10", "analytical"),
        fmt::format(
            "{{placement: [{}], phases: [{{compute: 30us}}]}}, {{npus: 90, phases: [{{compute: 9us}}]}}",
            last),
        "mice: {interval: 70ns, size: 10}");
    EXPECT_EQ(std::ranges::max(results["flows/start_ns"]), 49'980) << last;
    EXPECT_EQ(results["flows/start_ns"].size(), 715) << last;
  }
}

TEST(Mice, ThatAreDueJustAtTheStopGoIfTheyWereScheduledLongBefore) {
  const auto last_start = [](const std::string& interval) {
    return std::ranges::max(run_scenario(leaf_spine("leaves: 1, npus-per-leaf: 2"),
                                         "{phases: [{compute: 20us}]}",
                                         "mice: {size: 10, interval: " + interval + "}")["flows/start_ns"]);
  };
  EXPECT_EQ(last_start("20us"), 40'000);
  EXPECT_EQ(last_start("1us"), 39'000);
}

TEST(ProgramMice, DoNotMakeAJobThatWaitsWithoutEventsLookStalled) {
  Study study;
  study.scenario(
      scenario_of("backend: packet, faults: [{node: npu 0}, {node: npu 0, at: 20ms, speed: 100%}], "
                  "topology: {type: leaf-spine, leaves: 4, npus-per-leaf: 4, bandwidth: 50GB/s, latency: "
                  "5us}, packet: {mtu: 100}",
                  "{phases: [{flows: [{from: 0, to: 5, size: 100}]}]}", "mice: {interval: 2us, size: 1500}"));
  expect_of_long_run(study, 0, "Simulated time  20");
}

TEST(ProgramMice, ThatOutrunTheLinksRunOnlyUnderALimit) {
  Study study;
  study.scenario(scenario_of(leaf_spine("leaves: 1, npus-per-leaf: 4"), long_all_reduce,
                             "mice: {interval: 1us, size: 20KB}"));
  EXPECT_EQ(run_shell(study.folder, orrery_on(1) + "check --scenario scenario.yml").exit_code, 2);
  const Finished limited =
      run_shell(study.folder, orrery_on(2) + "run --scenario scenario.yml --until 100us");
  EXPECT_EQ(limited.exit_code, 0);
  EXPECT_EQ(occurrences(limited.errors, "warning: scenario.yml:3: 'mice' offer"), 1);
}

TEST(ProgramMice, ThatStarveAJobWhileALinkIsSlowEndTheRun) {
  for (const std::string size : {"1KB", "600KB"}) {
    Study study;
    study.scenario(scenario_of(
        "backend: congestion, "
        "faults: [{node: leaf 0, speed: 0.01%}, {node: leaf 0, at: 1000s, speed: 100%}], "
        "topology: {type: leaf-spine, leaves: 1, npus-per-leaf: 2, bandwidth: 400GB/s, latency: 50us}",
        long_all_reduce, "mice: {interval: 2us, size: " + size + "}"));
    expect_of_long_run(study, 2, "the mice outrun the network");
  }
}

TEST(ProgramMice, DoNotHideAStalledJob) {
  for (const char* backend : {"analytical", "congestion", "flow", "packet", "flit"}) {
    Study study;
    study.mesh(2).traces({{receive(1, 1, 100)}, {compute(1, 1)}});
    study.scenario(scenario_of(wide_leaf_spine("leaves: 1, npus-per-leaf: 2", backend), "{traces: w}",
                               "mice: {interval: 5us, size: 2KB}"));
    expect_of_long_run(study, 3, "NPU 1 has no send left");
  }
}

TEST(ProgramMice, DoNotHideAPfcDeadlock) {
  // The job goes round a ring of five switches. Two more NPUs under one of them keep some mice moving.
  std::string ring = "12 5 12 7 8 9 10 11\n5 7 100Gbps 1us 0\n6 7 100Gbps 1us 0";
  for (int i = 0; i < 5; ++i)
    ring += fmt::format("\n{} {} 100Gbps 1us 0\n{} {} 100Gbps 1us 0", i, 7 + i, 7 + i, 7 + (i + 1) % 5);
  Study study;
  study.folder.write("ring.txt", ring);
  study.scenario(scenario_of(
      "backend: packet, packet: {congestion-control: none, window: none, buffer: 600KB}, "
      "topology: {type: graph, file: ring.txt}",
      "{npus: 5, phases: [{flows: shift, distance: 2, size: 20MB}]}", "mice: {interval: 1us, size: 100}"));
  expect_of_long_run(study, 3, "PFC has deadlocked");
}

}  // namespace orrery::test
