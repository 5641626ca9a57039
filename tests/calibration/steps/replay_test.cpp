#include "calibration/steps/replay.h"

#include "calibration/steps/rehearsals.h"
#include "simulation/inputs/scenario/scenario.h"
#include "tests/helpers/training.h"
#include "workload/training/training_work.h"

namespace orrery::test {
namespace {

Configuration on_two_switches(std::uint32_t domain, std::uint32_t domains, const std::string& keys) {
  const std::string network = fmt::format(
      "topology: {{type: dimensions, dimensions: ["
      "{{shape: switch, size: {}, bandwidth: 9GB/s, latency: 500ns}}, "
      "{{shape: switch, size: {}, bandwidth: 1GB/s, latency: 1us}}]}}",
      domain, domains);
  Warnings dropped;
  const WarningScope scope(dropped);
  return read_scenario(
      parse_yaml(scenario_of(network, training_job(keys),
                             "system: {algorithm: halvingDoubling, preferred-dataset-splits: 2}"),
                 "a test"),
      {}, dropped);
}

}  // namespace

TEST(Replay, GivesTheFullRunsTimesToThePicosecond) {
  for (std::uint64_t seed = 0; seed < 60; ++seed) {
    const std::string keys = draw_layout(seed, 16, true);
    const Configuration configuration = on_two_switches(4, 4, keys);
    Warnings dropped;
    Model model(Ranks::alone(), configuration, dropped);
    model.run({});

    const StepPlan plan = plan_step(TrainingWork::of(configuration.jobs[0])->setup());
    Rehearsals rehearsals(configuration, 0);
    EXPECT_TRUE(replay_step(plan, rehearsals) == times_of_stages(model, 0)) << keys;
    EXPECT_TRUE(lies_evenly(plan, 4) && rehearsals.have_ended_together()) << keys;
  }
}

TEST(Replay, IsNotTakenForGroupsThatStraddleServers) {
  const Configuration configuration = on_two_switches(
      4, 3, "model: {" + small_model + "}, sequence: 8, global-batch: 6, pipeline-parallel: 2");
  EXPECT_FALSE(lies_evenly(plan_step(TrainingWork::of(configuration.jobs[0])->setup()), 4));
}

}  // namespace orrery::test
