#include "simulation/what_ifs.h"

#include <map>

#include "support/text/text.h"
#include "tests/helpers/serving.h"
#include "tests/helpers/world.h"

namespace orrery::test {
namespace {

/// On all ranks, with every what-if.
Results run_with_what_ifs(const Study& study) {
  RunOptions options;
  options.output = path_on_root(study.folder, "what-ifs.h5");
  options.what_ifs = what_if_names();
  RunObserver silent;
  simulate(world(), study.inputs, options, silent);
  Results results = world().is_root() ? read_results(options.output) : Results();
  broadcast(world(), results);
  return results;
}

/// Of the first job, by change.
std::map<std::string, std::int64_t> changed_times(const Results& results) {
  std::map<std::string, std::int64_t> times;
  for (std::size_t row = 0; row < results["what_ifs/job"].size(); ++row)
    times.emplace(results.texts.at("what_ifs/change")[row], results["what_ifs/time_ns"][row]);
  return times;
}

}  // namespace

TEST(WhatIfs, GiveWhatTheEditedScenarioDoes) {
  const std::string scenario = scenario_of(
      "backend: flow, topology: {type: leaf-spine, leaves: 2, npus-per-leaf: 4, npus-per-server: 2, spines: "
      "1, "
      "oversubscription: 4, scale-up: {bandwidth: 8GB/s, latency: 50us}, bandwidth: 2GB/s, latency: 50us}",
      training_job("model: {" + small_model + "}, sequence: 64, global-batch: 4, tensor-parallel: 2", "",
                   "jitter: 10%, stragglers: [{npu: 1, slowdown: 1.2}]"));
  Study study;
  const Results results = run_with_what_ifs(study.scenario(scenario));
  std::map<std::string, std::int64_t> times = changed_times(results);
  for (const auto& [change, from, to] : {std::tuple("scale-up", "8GB/s", "16GB/s"),
                                         {"fabric", "2GB/s", "4GB/s"},
                                         {"oversubscription", "oversubscription: 4", "oversubscription: 1"},
                                         {"latency", "50us", "0us"},
                                         {"jitter", "10%", "0%"},
                                         {"stragglers", "1.2", "1"}}) {
    EXPECT_EQ(times[change],
              Study().scenario(replaced(scenario, from, to)).run_alone()["jobs/step_mean_ns"][0])
        << change;
  }
  EXPECT_TRUE(std::ranges::is_sorted(results["what_ifs/time_ns"]));
  EXPECT_THAT(results["what_ifs/base_ns"], Each(results["jobs/step_mean_ns"][0]));
  EXPECT_THAT(results.differences(study.run_alone()), Each(testing::StartsWith("what_ifs/")));
}

TEST(WhatIfs, FollowTheClosedFormOfOneMessage) {
  Study study;
  study.mesh(2).traces({{send(1, 1, 1000)}, {receive(1, 0, 1000)}});
  EXPECT_THAT(changed_times(run_with_what_ifs(study)),
              ElementsAre(testing::Pair("fabric", 100 + 500), testing::Pair("latency", 1000)));
}

TEST(WhatIfs, TakeAwayThePhasesOwnJitter) {
  Study study;
  study.scenario(scenario_of(instant_network(4), "{phases: [{compute: 1ms, jitter: 30%}]}"));
  EXPECT_EQ(changed_times(run_with_what_ifs(study))["jitter"], 1'000'000);
}

TEST(WhatIfs, DoubleTheRateOfEveryFamilyOfTopology) {
  for (const char* topology :
       {"torus, sizes: [4, 2]", "dragonfly, npus-per-router: 2, routers-per-group: 2, groups: 2",
        "fat-tree, pods: 2, leaves-per-pod: 2, npus-per-leaf: 2"}) {
    Study study;
    study.scenario(
        scenario_of(fmt::format("topology: {{type: {}, bandwidth: 1GB/s, latency: 1us}}", topology),
                    "{phases: [{flows: shift, size: 100MB}]}"));
    EXPECT_THAT(changed_times(run_with_what_ifs(study))["fabric"], near(50e6, 0.001)) << topology;
  }
}

TEST(WhatIfs, CompareTheLatencyOfAServingJob) {
  Study study;
  study.scenario(scenario_of(
      slow_servers(4),
      serving_job("tensor-parallel: 4, requests: {clients: 2, count: 4, input: 500, output: 3}")));
  const Results results = run_with_what_ifs(study);
  EXPECT_THAT(results["what_ifs/base_ns"], Each(results["serving/latency_mean_ns"][0]));
  EXPECT_LT(changed_times(results)["scale-up"], results["serving/latency_mean_ns"][0]);
}

}  // namespace orrery::test
