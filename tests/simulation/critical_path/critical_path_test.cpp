#include <map>

#include "tests/helpers/dice.h"
#include "tests/helpers/training.h"

namespace orrery::test {
namespace {

using PathParts = std::map<std::string, std::int64_t>;

/// By part, and then " on " and the tier.
PathParts path_of(const Results& results) {
  PathParts parts;
  for (std::size_t row = 0; row < results["critical_path/job"].size(); ++row) {
    const std::string& links = results.texts.at("critical_path/links")[row];
    parts[results.texts.at("critical_path/part")[row] + (links.empty() ? "" : " on " + links)] +=
        results["critical_path/time_ns"][row];
  }
  return parts;
}

/// Four stages of one NPU. A forward pass takes 1 ms and a backward pass 2 ms.
std::string plain_pipeline(const std::string& job_keys = "") {
  return "{" + job_keys +
         "transformer: {layers: 4, hidden: 1000, feed-forward: 4000, sequence: 1000, micro-batch: 1, flops: "
         "28TFLOP/s, "
         "pipeline-parallel: 4, micro-batches: 6}}";
}

}  // namespace

TEST(CriticalPath, HasThePipelinesClosedForm) {
  const Results results = run_scenario(instant_network(4), plain_pipeline());
  PathParts parts = path_of(results);
  EXPECT_THAT(parts["compute"], near(6 * 3e6, 1e-4));
  EXPECT_THAT(parts["bubble"], near(3 * 3e6, 1e-4));
  EXPECT_EQ(parts["stragglers"], 0);

  // Micro-batch m leaves the last stage's forward pass after 4 + 3 m ms.
  const auto& passes = results.texts.at("schedule/pass");
  ASSERT_EQ(passes.size(), 4 * 6 * 2);
  for (std::size_t row = 0; row < passes.size(); ++row) {
    const std::int64_t end = results["schedule/end_ns"][row];
    EXPECT_THAT(end - results["schedule/start_ns"][row], near(passes[row] == "forward" ? 1e6 : 2e6, 1e-4));
    if (results["schedule/stage"][row] == 3 && passes[row] == "forward") {
      EXPECT_THAT(end, near(4e6 + 3e6 * static_cast<double>(results["schedule/micro_batch"][row]), 1e-4));
    }
  }
}

// The mean NPU would put this down to the bubble.
TEST(CriticalPath, PutsASlowStageDownToStragglers) {
  PathParts parts =
      path_of(run_scenario(instant_network(4), plain_pipeline("stragglers: [{npu: 3, slowdown: 1.5}], ")));
  EXPECT_THAT(parts["stragglers"], near(6 * 1.5e6, 1e-3));
  EXPECT_THAT(parts["compute"], near(6 * 3e6, 1e-3));
  EXPECT_THAT(parts["bubble"], near(3 * 3e6, 1e-3));
}

// The mean NPU would put this down to communication.
TEST(CriticalPath, TellsWaitingForAStragglerFromTheCollective) {
  const std::string phases = "steps: 3, phases: [{compute: 1ms}, {collective: all-reduce, size: 8KB}]";
  const std::string network = leaf_spine("leaves: 2, npus-per-leaf: 4", "analytical");
  PathParts even = path_of(run_scenario(network, "{" + phases + "}"));
  PathParts uneven = path_of(run_scenario(network, "{stragglers: [{npu: 5, slowdown: 3}], " + phases + "}"));
  EXPECT_EQ(even.count("stragglers"), 0);
  EXPECT_EQ(uneven["compute"], 1'000'000);
  EXPECT_EQ(uneven["stragglers"], 2'000'000);
  EXPECT_THAT(uneven["communication on spine"],
              near(static_cast<double>(even["communication on spine"]), 0.3));
}

// The greatest of n even draws from 1 +- j has the mean 1 + j (n - 1) / (n + 1).
TEST(CriticalPath, PutsTheSlowestOfJitterDownToStragglers) {
  PathParts parts = path_of(run_scenario(
      instant_network(8),
      "{steps: 200, jitter: 20%, phases: [{compute: 1ms}, {collective: all-reduce, size: 8B}]}"));
  EXPECT_THAT(parts["compute"], near(1e6, 0.005));
  EXPECT_THAT(parts["stragglers"], near(0.2e6 * 7 / 9, 0.05));
}

TEST(CriticalPath, NamesTheLinksThatEachKindOfParallelismCrosses) {
  const auto names_with = [](const std::string& order) {
    Texts names;
    const std::string keys = "model: {" + small_model +
                             "}, sequence: 32, global-batch: 2, tensor-parallel: 4, overlap: off, order: ";
    for (const auto& [name, ns] : path_of(run_scenario(slow_servers(8), training_job(keys + order))))
      names.push_back(name);
    return names;
  };
  EXPECT_THAT(names_with("tp-dp"), ElementsAre("compute", "data on spine", "tensor on scale-up"));
  EXPECT_THAT(names_with("dp-tp"), ElementsAre("compute", "data on scale-up", "tensor on spine"));
}

TEST(CriticalPath, AddsUpToTheStepOfAnyLayout) {
  for (std::uint64_t seed = 0; seed < 24; ++seed) {
    const std::string job =
        training_job(draw_layout(seed, 8, false), "", seed % 2 == 0 ? "steps: 2, jitter: 5%" : "");
    const Results results = Study().scenario(scenario_of(slow_servers(8), job)).run_alone();
    const std::int64_t step = results["jobs/step_mean_ns"][0];
    EXPECT_THAT(results.total("critical_path/time_ns"), AllOf(testing::Le(step + 1), testing::Ge(step - 16)))
        << job;
    EXPECT_THAT(results["critical_path/time_ns"], Each(testing::Gt(0))) << job;
    if (!results.integers.contains("schedule/stage")) continue;
    for (std::size_t row = 1; row < results["schedule/stage"].size(); ++row) {
      if (results["schedule/stage"][row] != results["schedule/stage"][row - 1]) continue;
      EXPECT_GE(results["schedule/start_ns"][row], results["schedule/end_ns"][row - 1]) << job;
    }
  }
}

TEST(CriticalPath, OfALongRunIsThatOfItsLastSteps) {
  const Results results =
      Study()
          .scenario(scenario_of(
              instant_network(1),
              "{steps: 150000, stragglers: [{npu: 0, slowdown: 2, at: 1ms}], phases: [{compute: 1us}]}"))
          .run_alone();
  EXPECT_THAT(path_of(results),
              ElementsAre(testing::Pair("compute", 1000), testing::Pair("stragglers", 1000)));
}

TEST(CriticalPath, OfTracesIsThatOfTheLastNpu) {
  Study study;
  study.mesh(2).traces({{compute(1, 7), send(2, 1, 900, {1})}, {receive(1, 0, 900), compute(2, 3, {1})}});
  EXPECT_THAT(path_of(study.run()),
              ElementsAre(testing::Pair("bubble", 7000), testing::Pair("communication", near(1000, 0.01)),
                          testing::Pair("compute", 3000)));
}

TEST(CriticalPath, IsLeftOutForAJobThatIsCutShort) {
  Study study;
  study.scenario(
      scenario_of(instant_network(2), "{npus: 1, phases: [{compute: 1ms}]}, {phases: [{compute: 1us}]}"));
  EXPECT_THAT(study.run_in_parallel(Instant() + Duration::from_ns(5000))["critical_path/job"],
              ElementsAre(1));
}

TEST(TrafficMatrix, HasTheBytesBetweenBlocksOfNpus) {
  const Results results = run_scenario(leaf_spine("leaves: 13, npus-per-leaf: 10", "analytical"),
                                       "{phases: [{flows: shift, size: 1KB}]}");
  EXPECT_THAT(results["traffic/npus"], Each(4));
  EXPECT_EQ(results.total("traffic/bytes"), results.total("npus/bytes_sent"));
  for (std::size_t row = 0; row < results["traffic/bytes"].size(); ++row) {
    const std::int64_t source = results["traffic/source"][row];
    const bool stays = results["traffic/destination"][row] == source;
    EXPECT_EQ(results["traffic/destination"][row], stays ? source : (source + 4) % 132);
    EXPECT_EQ(results["traffic/bytes"][row], stays && source < 128 ? 3000 : 1000);
  }
}

}  // namespace orrery::test
