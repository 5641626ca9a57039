// A pipeline's bubble and waits at barriers, apart from exposed communication.
#include "tests/helpers/process.h"
#include "tests/helpers/scenarios.h"

namespace orrery::test {
namespace {

std::string pipeline_over(const std::string& links, const std::string& backend = "analytical") {
  // A forward pass of a stage takes 12 us, and its backward pass 24; what goes between them is 2,000 bytes.
  return scenario_of(
      fmt::format("backend: {}, topology: {{type: leaf-spine, leaves: 2, npus-per-leaf: 2, {}}}", backend,
                  links),
      "{transformer: {layers: 4, hidden: 10, sequence: 100, feed-forward: 180, pipeline-parallel: 4, "
      "micro-batches: 6, flops: 100GFLOP/s}}");
}

Integers network_time(const Results& results) {
  Integers rest = results["npus/exposed_comm_ns"];
  for (std::size_t npu = 0; npu < rest.size(); ++npu)
    rest[npu] -= results["npus/bubble_ns"][npu] + results["npus/barrier_ns"][npu];
  return rest;
}

}  // namespace

TEST(Waits, OnAPerfectNetworkAllOfAPipelinesExposedTimeIsItsBubble) {
  for (const char* backend : {"analytical", "congestion", "flow", "packet", "flit"}) {
    const Results results =
        Study().scenario(pipeline_over("bandwidth: 10000GB/s, latency: 1ns", backend)).run();
    // 1F1B leaves each stage idle for (stages - 1) forward and backward passes.
    EXPECT_THAT(results["npus/bubble_ns"], Each(near(3 * 36'000, 0.002))) << backend;
    EXPECT_THAT(results["npus/exposed_comm_ns"], Each(near(3 * 36'000, 0.002))) << backend;
    EXPECT_THAT(results["npus/barrier_ns"], Each(0));
  }
}

TEST(Waits, AMessagesTimeOnTheWireIsNoBubble) {
  Study study;
  study.network("Switch", "3", byte_per_ns, "100").backend("congestion");
  study.traces({{compute(1, 30), send(2, 2, 5000, {1})},
                {compute(1, 30), send(2, 2, 5000, {1})},
                {compute(1, 10), receive(2, 0, 5000), receive(3, 1, 5000)}});
  const Results results = study.run();
  EXPECT_THAT(results["npus/bubble_ns"], ElementsAre(0, 0, 20'000));
  // The second message queues behind the first.
  EXPECT_THAT(network_time(results), ElementsAre(10'200, 15'200, 15'200));
}

TEST(Waits, ThoseAtBarriersAreCountedApart) {
  const std::string network = leaf_spine("leaves: 1, npus-per-leaf: 4");
  const Results uneven = run_scenario(network, "{phases: [{flows: [{from: 0, to: 1, size: 4000}]}]}");
  EXPECT_THAT(uneven["npus/barrier_ns"], ElementsAre(0, 0, 8200, 8200));
  EXPECT_THAT(network_time(uneven), ElementsAre(8200, 8200, 0, 0));
  EXPECT_THAT(uneven["npus/exposed_comm_ns"], Each(8200));

  const Results straggling = run_scenario(
      network, "{stragglers: [{npu: 2, slowdown: 3}], phases: [{compute: 1ms}, {collective: barrier}]}");
  EXPECT_THAT(straggling["npus/barrier_ns"][0], near(2e6, 0.001));
  EXPECT_THAT(network_time(straggling), Each(0));
}

TEST(ProgramWaits, TheSummaryShowsThemApart) {
  Study study;
  study.scenario(pipeline_over("bandwidth: 10000GB/s, latency: 1ns"));
  EXPECT_THAT(run_shell(study.folder, orrery_on(2) + "run --scenario scenario.yml").output,
              AllOf(HasSubstr("Exposed comm.   0.0%"), HasSubstr("Pipeline bubble 33.3%"),
                    Not(HasSubstr("barriers"))));
  study.scenario(scenario_of(leaf_spine("leaves: 1, npus-per-leaf: 4"),
                             "{phases: [{flows: [{from: 0, to: 1, size: 4000}]}]}"));
  EXPECT_THAT(run_shell(study.folder, orrery_on(1) + "run --scenario scenario.yml").output,
              AllOf(HasSubstr("Exposed comm.   50.0%"), HasSubstr("At barriers     50.0%"),
                    Not(HasSubstr("bubble"))));
}

}  // namespace orrery::test
