#include "tests/helpers/dice.h"
#include "tests/helpers/training.h"
#include "workload/training/stage_memory.h"

namespace orrery::test {
namespace {

/// Layers that dwarf the embeddings, the logits and the optimizer.
std::string heavy_pipeline(std::uint32_t stages, std::uint32_t micro_batches, const std::string& keys) {
  return fmt::format(
      "model: {{layers: 24, hidden: 16384, heads: 128, vocabulary: 1}}, sequence: 1024, micro-batch: 64, "
      "overlap: on, pipeline-parallel: {}, global-batch: {}, {}",
      stages, 64 * micro_batches, keys);
}

/// A middle stage's bubble, and its time for one micro-batch in each kind of pass.
struct PipelineTimes {
  double bubble = 0;
  double forward = 0;
  double backward = 0;
  double weights = 0;

  PipelineTimes(std::uint32_t stages, std::uint32_t micro_batches, const std::string& keys) {
    Study study;
    study.scenario(scenario_of(
        instant_network(stages),
        training_job(heavy_pipeline(stages, micro_batches, keys), "launch-time: 0ns, step-overhead: 0ns")));
    study.inputs.traced_npus = "1";
    const Results results = study.run();
    bubble = static_cast<double>(results["stages/bubble_ns"][1]);
    for (std::size_t i = 0; i < results["nodes/id"].size(); ++i) {
      const std::string& name = results.texts.at("nodes/name")[i];
      const double ns =
          static_cast<double>(results["nodes/end_ns"][i] - results["nodes/start_ns"][i]) / micro_batches;
      forward += name.ends_with("forward") ? ns : 0;
      backward += name.ends_with("backward") || name.ends_with("weight gradients") ? ns : 0;
      weights += name.ends_with("weight gradients") ? ns : 0;
    }
  }
};

}  // namespace

// Narayanan et al. (2021), section 2.2.
TEST(Schedules, BubblesOfGpipeAndOneFOneBFollowTheirClosedForms) {
  for (const auto& [stages, micro_batches, keys, chunks] : {std::tuple{4U, 6U, "schedule: gpipe", 1},
                                                            {4U, 6U, "schedule: 1f1b", 1},
                                                            {6U, 2U, "schedule: 1f1b", 1},
                                                            {4U, 8U, "schedule: interleaved", 2},
                                                            {4U, 4U, "virtual-stages: 3", 3},
                                                            {3U, 7U, "virtual-stages: 4", 4}}) {
    const PipelineTimes times(stages, micro_batches, keys);
    EXPECT_NEAR(times.bubble / ((stages - 1) * (times.forward + times.backward) / chunks), 1, 0.03) << keys;
  }
}

// Table 2 of DeepSeek-V3's report.
TEST(Schedules, BubblesOfZeroBubbleAndDualPipeFollowTheirClosedForms) {
  for (const std::uint32_t stages : {4U, 6U}) {
    const PipelineTimes split(stages, 2 * stages, "schedule: zero-bubble");
    EXPECT_NEAR(split.bubble / ((stages - 1) * (split.forward + split.backward - 2 * split.weights)), 1,
                0.03);
    const PipelineTimes dual(stages, 2 * stages + 2, "schedule: dualpipe");
    EXPECT_NEAR(dual.bubble / ((stages / 2.0 - 1) * (split.forward + 2 * split.backward - 3 * split.weights)),
                1, 0.03);
  }
}

TEST(Schedules, EachHoldsItsNumberOfMicroBatches) {
  const auto first_stage = [](const std::string& keys) {
    return memory_of_stages(setup_of(4, heavy_pipeline(4, 12, keys)))[0];
  };
  const StageMemory plain = first_stage("schedule: 1f1b");
  const double one = memory_of_stages(setup_of(4, heavy_pipeline(4, 1, "schedule: 1f1b")))[0].activations;
  for (const auto& [keys, held] : {std::pair{"schedule: gpipe", 12.0},
                                   {"schedule: 1f1b", 4},
                                   {"virtual-stages: 3", 5},
                                   {"schedule: zero-bubble", 4},
                                   {"schedule: dualpipe", 5}})
    EXPECT_NEAR(first_stage(keys).activations / one, held, 0.05) << keys;
  EXPECT_NEAR(first_stage("schedule: dualpipe").weights / plain.weights, 2, 0.001);
}

TEST(Schedules, TheLongestOfUnevenStagesSetsThePace) {
  const Results results =
      run_scenario(instant_network(3), training_job(heavy_pipeline(3, 6, "stage-layers: [6, 6, 12]")));
  EXPECT_THAT(results["stages/layers"], ElementsAre(6, 6, 12));
  // The last stage is never idle, but for one micro-batch's way through the others.
  const auto longest = static_cast<double>(results["stages/compute_ns"][2]);
  EXPECT_THAT(results.last_finish(), near(longest * 7 / 6, 0.01));
  EXPECT_THAT(balanced_chunks(126, 16), ElementsAre(7, 8, 8, 8, 8, 8, 8, 8, 8, 8, 8, 8, 8, 8, 8, 7));
  EXPECT_THAT(balanced_chunks(2, 4), ElementsAre(0, 1, 1, 0));
}

TEST(Schedules, InterleavingEndsForAnyNumberOfMicroBatches) {
  Dice dice(1);
  for (int draw = 0; draw < 40; ++draw) {
    const std::uint32_t stages = dice.between(2, 6);
    const std::string keys =
        heavy_pipeline(stages, dice.between(1, 20), fmt::format("virtual-stages: {}", dice.between(2, 4)));
    const Results results =
        Study().scenario(scenario_of(instant_network(stages), training_job(keys))).run_alone();
    EXPECT_THAT(results["training/step_ns"][0], near(static_cast<double>(results.last_finish()), 1e-9))
        << keys;
  }
}

}  // namespace orrery::test
