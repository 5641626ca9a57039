#include <fmt/format.h>

#include "tests/helpers/random_training.h"
#include "tests/helpers/scenarios.h"
#include "tests/helpers/study.h"
#include "tests/helpers/world.h"

namespace orrery::test {
namespace {

std::string rails_of(std::uint32_t servers, const std::string& backend) {
  return fmt::format(
      "backend: {}, topology: {{type: rail-optimised, servers: {}, npus-per-server: 4, servers-per-leaf: {}, "
      "scale-up: {{bandwidth: 100GB/s, latency: 100ns}}, bandwidth: 25GB/s, latency: 200ns}}",
      backend, servers, servers / 2);
}

double windows_of(const Results& results) { return results.attributes.at("run@windows"); }

double speed_up_allowed(const Results& results) {
  return static_cast<double>(results.total("run/events_per_rank")) /
         results.attributes.at("run@critical_events");
}

}  // namespace

// A broken promise is fatal, and Study::run does the comparing.
TEST(Promises, HoldInRandomTraining) {
  for (std::uint64_t seed = 0; seed < 24; ++seed) {
    Study study;
    SCOPED_TRACE(std::to_string(seed) + draw_training(seed, study));
    study.backend(seed % 2 == 0 ? "analytical" : seed % 4 == 1 ? "flow" : "congestion");
    const Results results = study.run();
    EXPECT_EQ(results.total("npus/bytes_sent"), results.total("npus/bytes_received"));
  }
}

TEST(Promises, LetWorkWithinServersRunWithoutVotes) {
  const std::string job =
      "{jitter: 5%, transformer: {layers: 24, hidden: 1024, sequence: 1024, tensor-parallel: 4, "
      "pipeline-parallel: 2, micro-batches: 4, overlap: off, flops: 20TFLOP/s}}";
  for (const char* backend : {"analytical", "flow", "congestion"}) {
    SCOPED_TRACE(backend);
    Study study;
    study.scenario(scenario_of(rails_of(2 * world().size(), backend), job));
    // It ends in the first forward pass, which sends nothing between servers.
    const Results results = study.run_in_parallel(Instant() + Duration::from_ns(3'000'000));
    EXPECT_GT(results.total("run/events_per_rank"), 400 * world().size());
    EXPECT_LE(windows_of(results), 3);
  }
}

TEST(Promises, WindowsAreAsLongAsTheSmallestMessageThatCrosses) {
  const int npus = 4 * world().size();
  const Results results =
      Study()
          .scenario(scenario_of(leaf_spine(fmt::format("leaves: 1, npus-per-leaf: {}", npus), "analytical"),
                                fmt::format("{{jitter: 50%, phases: [{{compute: 1ms}}, "
                                            "{{collective: all-reduce, size: {}MB, barrier: off}}]}}",
                                            npus)))
          .run_in_parallel();
  // Each step of the ring takes 1 ms, and a stride may run a quarter past the end.
  EXPECT_LE(windows_of(results), 1.25 * static_cast<double>(results.last_finish()) / 1e6 + 2);
}

TEST(Promises, RanksOfARingWaitOnlyForTheirNeighbours) {
  if (world().size() < 4) GTEST_SKIP();
  Study study;
  study.scenario(scenario_of(
      leaf_spine(fmt::format("leaves: 1, npus-per-leaf: {}", 16 * world().size()), "analytical"),
      "{steps: 2, jitter: 5%, phases: [{collective: all-reduce, size: 8MB, barrier: off}, {compute: 50ms}, "
      "{collective: all-reduce, size: 8MB, barrier: off}]}"));
  study.run();
  const Results results = study.run_in_parallel();
  // A vote of so many ranks takes at least two.
  EXPECT_LT(results.attributes.at("run@rounds"), 1.8 * windows_of(results));
}

TEST(Promises, JobsThatShareNothingGetRanksOfTheirOwnAndNeverWait) {
  std::string jobs;
  for (int job = 0; job < world().size(); ++job) {
    jobs += fmt::format(
        "{{npus: 8, placement: random, start: {}ms, steps: 5, jitter: 10%, phases: "
        "[{{compute: 10us}}, {{collective: all-reduce, size: 1KB}}]}}, ",
        job);
  }
  Study study;
  study.scenario(scenario_of(rails_of(2 * world().size(), "analytical"), jobs));
  study.run();
  const Results results = study.run_in_parallel();
  EXPECT_EQ(results.total("run/events_sent_per_rank"), 0);
  EXPECT_EQ(windows_of(results), 1);
  EXPECT_NEAR(speed_up_allowed(results), world().size(), 0.05 * world().size());
}

TEST(TrafficPartition, GivesEachRankAPartOfEveryStageOfTraces) {
  constexpr std::uint32_t stages = 4;
  const std::uint32_t width = 4 * world().size();
  for (const char* backend : {"analytical", "congestion"}) {
    SCOPED_TRACE(backend);
    Study study;
    study.network("Switch, Switch", fmt::format("4, {}", stages * world().size()), "400, 50", "20, 1000")
        .backend(backend);
    std::vector<std::string> groups;
    for (std::uint32_t first = 0; first < study.npus; first += 4)
      groups.push_back(
          fmt::format(R"("{}": [{}, {}, {}, {}])", first / 4 + 1, first, first + 1, first + 2, first + 3));
    study.groups(fmt::format("{{{}}}", fmt::join(groups, ", ")));
    study.traces([&](std::uint32_t npu) {
      Trace trace = {npu < width ? compute(1, 1) : receive(1, npu - width, 100'000)};
      for (std::uint64_t id = 2; id < 8; ++id)
        trace.push_back(all_reduce(id, 1 << 20, {id - 1}).in_group(std::to_string(npu / 4 + 1)));
      if (npu + width < study.npus) trace.push_back(send(8, npu + width, 100'000, {7}));
      return trace;
    });
    study.run();
    EXPECT_GT(speed_up_allowed(study.run_in_parallel()), 0.9 * world().size());
  }
}

}  // namespace orrery::test
