#include <fmt/format.h>

#include "tests/helpers/dice.h"
#include "tests/helpers/scenarios.h"
#include "tests/helpers/study.h"
#include "tests/helpers/world.h"

namespace orrery::test {
namespace {

/// Each stage has two leaves of 4 NPUs.
constexpr int stage_size = 8;

std::vector<std::string> fabrics_for(int stages) {
  const std::string links = "bandwidth: 25GB/s, latency: 500ns";
  const std::string rails = fmt::format(
      "type: rail-optimised, servers: {}, npus-per-server: 2, servers-per-leaf: 2, "
      "scale-up: {{bandwidth: 100GB/s, latency: 100ns}}, {}",
      stages * stage_size / 2, links);
  return {fmt::format("type: leaf-spine, leaves: {}, npus-per-leaf: 4, {}", 2 * stages, links),
          fmt::format("type: leaf-spine, leaves: {}, npus-per-leaf: {}, {}", stages, stage_size, links),
          rails, fmt::format("{}, pods: {}", rails, stages)};
}

std::string pipeline_of(int stages, const std::string& keys) {
  return fmt::format(
      "transformer: {{layers: {}, hidden: 128, sequence: 256, flops: 1TFLOP/s, tensor-parallel: 2, "
      "pipeline-parallel: {}, micro-batches: 2{}}}",
      stages, stages, keys);
}

}  // namespace

// A broken promise is fatal, and Study::run does the comparing.
TEST(Blocks, KeepTheirPromisesInRandomPipelines) {
  const int stages = 2 * world().size();
  for (std::uint64_t seed = 0; seed < 8; ++seed) {
    Dice dice(random_bits(seed, 17));
    const auto keys = dice.pick<std::string>(
        {"", ", experts: 4, expert-parallel: 4", ", fully-sharded: on", ", overlap: off"});
    const auto jitter = dice.pick<std::string>({"0%", "30%"});
    const std::string scenario = scenario_of(
        fmt::format("backend: flow, topology: {{{}}}", fabrics_for(stages)[seed % 4]),
        fmt::format("{{steps: {}, jitter: {}, {}}}", dice.between(1, 2), jitter, pipeline_of(stages, keys)));
    SCOPED_TRACE(scenario);
    const Results results = Study().scenario(scenario).run();
    EXPECT_EQ(results.total("npus/bytes_sent"), results.total("npus/bytes_received"));
  }
}

TEST(Blocks, NeedNoVotesForFlowsWithinAStage) {
  if (world().size() == 1) GTEST_SKIP();
  const int stages = 2 * world().size();
  Study study;
  study.scenario(scenario_of(
      fmt::format("backend: flow, topology: {{{}}}", fabrics_for(stages)[1]),
      fmt::format("{{jitter: 5%, transformer: {{layers: {}, hidden: 256, sequence: 256, flops: 1TFLOP/s, "
                  "tensor-parallel: 8, pipeline-parallel: {}, micro-batches: 2}}}}",
                  16 * stages, stages)));
  const Results results = study.run_in_parallel();
  const auto messages = results.attributes.at("run@messages");
  EXPECT_LT(results.total("run/events_sent_per_rank"), messages / 20);
  EXPECT_LT(results.attributes.at("run@windows"), messages / 50);
}

}  // namespace orrery::test
