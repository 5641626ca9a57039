#include "tests/helpers/training.h"

#include "workload/accounting/parallel_kind.h"

namespace orrery::test {
namespace {

const std::string small_job = "model: {" + small_model + "}, sequence: 64, ";

std::int64_t exposed_in(const Results& results, std::string_view kind) {
  return results[fmt::format("training/{}_ns", kind)][0];
}

void expect_parts_to_add_up(const Results& results, std::int64_t steps) {
  std::int64_t parts = results["training/compute_ns"][0] + results["training/bubble_ns"][0];
  for (const std::string_view kind : parallel_kind_names) parts += exposed_in(results, kind);
  EXPECT_NEAR(parts * steps, results.last_finish(), 8 * steps);
  EXPECT_NEAR(results["training/step_ns"][0], results["jobs/step_mean_ns"][0], 2);
}

}  // namespace

TEST(Training, RandomLayoutsRunAlikeOnAnyRanksAndTheirPartsAddUp) {
  for (std::uint64_t seed = 0; seed < 16; ++seed) {
    const std::string keys = draw_layout(seed, 8, false);
    SCOPED_TRACE(keys);
    const std::string network = slow_servers(8, seed % 4 == 0 ? "flow" : "analytical");
    const std::int64_t steps = seed % 4 == 1 ? 2 : 1;
    expect_parts_to_add_up(
        run_scenario(network, training_job(keys, "", fmt::format("jitter: 5%, steps: {}", steps)),
                     seed % 3 == 0 ? "system: {algorithm: auto}" : ""),
        steps);
  }
}

TEST(Training, ManyRandomLayoutsEnd) {
  for (std::uint64_t seed = 100; seed < 160; ++seed) {
    const std::string keys = draw_layout(seed, 16, false);
    SCOPED_TRACE(keys);
    expect_parts_to_add_up(Study().scenario(scenario_of(slow_servers(16), training_job(keys))).run_alone(),
                           1);
  }
}

TEST(Training, EveryBackendAgreesWhereNothingContends) {
  const std::string job = training_job(
      "model: {layers: 2, hidden: 64, heads: 2, vocabulary: 64}, sequence: 64, global-batch: 2, "
      "tensor-parallel: 2, pipeline-parallel: 2",
      "step-overhead: 0ns, launch-time: 1us");
  const auto step_on = [&](const char* backend) {
    return run_scenario(
               fmt::format(
                   "backend: {}, topology: {{type: mesh, sizes: [2, 2], bandwidth: 10GB/s, latency: 5us}}",
                   backend),
               job)
        .last_finish();
  };
  const auto expected = static_cast<double>(step_on("analytical"));
  for (const char* backend : {"flow", "congestion", "packet"})
    EXPECT_THAT(step_on(backend), near(expected, 0.03)) << backend;
  // Flits also wait for their credits.
  EXPECT_GE(step_on("flit"), 0.97 * expected);
}

TEST(Training, ASenderThatWaitsIsNotIdle) {
  const Results results = run_scenario(
      slow_servers(4), training_job(small_job + "global-batch: 4, pipeline-parallel: 4, overlap: off"));
  // The first stage ends last, so it does not wait at the barrier.
  EXPECT_EQ(results["npus/idle_ns"][0], 0);
}

TEST(Training, ItsFiguresFollowFromTheStep) {
  const Results results = run_scenario(
      instant_network(2), training_job("model: llama3-1b, sequence: 2048, global-batch: 4, tokens: 2T"));
  const double tokens_per_second = 4 * 2048 * 1e9 / static_cast<double>(results.last_finish());
  EXPECT_NEAR(results.reals.at("training/tokens_per_second_per_gpu")[0], tokens_per_second / 2, 0.01);
  EXPECT_NEAR(results.reals.at("training/days")[0], 2e12 / tokens_per_second / 86400, 0.001);
  const double flops = 6 * 1.236e9 + 12 * 16 * 2048 * 2048;
  EXPECT_NEAR(results.reals.at("training/mfu")[0], tokens_per_second / 2 * flops / 989e12, 0.001);
  EXPECT_THAT(results.texts.at("training/model"), ElementsAre("llama3-1b"));
}

TEST(Training, OverlapHidesEachKindAndSlowsCompute) {
  for (const auto& [kind, keys] : {std::pair{"tensor", "tensor-parallel: 4, global-batch: 2"},
                                   {"context", "context-parallel: 4, global-batch: 2"},
                                   {"expert", "expert-parallel: 4, global-batch: 16"},
                                   {"pipeline", "pipeline-parallel: 2, virtual-stages: 2, global-batch: 16"},
                                   {"data", "zero: 3, global-batch: 4"}}) {
    SCOPED_TRACE(kind);
    const auto run = [own_kind = kind, own_keys = keys](const char* overlap, const char* slowdown) {
      const std::string job = fmt::format(
          "model: {{like: qwen3-30b-a3b, layers: 8, dense-layers: 4, experts: 8, top-k: 2, vocabulary: 64}}, "
          "sequence: 32768, {}, overlap: {{{}: {}}}",
          own_keys, own_kind, overlap);
      return Study()
          .scenario(scenario_of(
              "topology: {type: leaf-spine, leaves: 1, npus-per-leaf: 4, bandwidth: 400GB/s, latency: 1us}",
              training_job(job, fmt::format("launch-time: 0ns, overlap-slowdown: {}", slowdown))))
          .run_alone();
    };
    const Results off = run("off", "0%");
    const Results on = run("on", "0%");
    const Results slowed = run("on", "20%");
    EXPECT_LT(exposed_in(on, kind), 0.6 * exposed_in(off, kind));
    EXPECT_LT(on.last_finish(), off.last_finish());
    EXPECT_THAT(on.total("npus/compute_ns"), near(off.total("npus/compute_ns"), 1e-6));
    EXPECT_THAT(slowed.total("npus/compute_ns") - on.total("npus/compute_ns"),
                near(0.2 * on.total("npus/overlap_ns"), 0.1));
  }
}

TEST(Training, RecomputationAndPrecisionChangeComputeAsExpected) {
  const auto compute = [](const std::string& keys) {
    const std::string job =
        "{training: {gpu: b200, software: first-guess, model: {like: llama3-405b, layers: 2, vocabulary: 8}, "
        "sequence: 8192, global-batch: 32, micro-batch: 4, " +
        keys + "}}";
    return static_cast<double>(
        Study().scenario(scenario_of(instant_network(1), job)).run_alone().last_finish());
  };
  const double plain = compute("recompute: none");
  EXPECT_NEAR(compute("recompute: full") / plain, 4.0 / 3, 0.02);
  EXPECT_THAT(compute("recompute: selective") / plain, AllOf(testing::Gt(1.005), testing::Lt(1.03)));
  EXPECT_THAT(compute("precision: fp8") / plain, AllOf(testing::Gt(0.5), testing::Lt(0.65)));
  EXPECT_THAT(compute("precision: fp4") / plain, AllOf(testing::Gt(0.25), testing::Lt(0.5)));
  EXPECT_GT(compute("precision: mxfp8"), compute("precision: fp8"));
  EXPECT_GT(compute("flash-attention: off"), plain);
}

TEST(Training, ATinyModelWaitsForTheHostToLaunchEachExpert) {
  const auto step = [](const std::string& keys) {
    const std::string job = training_job(
        "model: {" + small_experts + "}, sequence: 8, global-batch: 1, " + keys, "launch-time: 1ms");
    return Study().scenario(scenario_of(instant_network(1), job)).run_alone().last_finish();
  };
  // Eight layers of two matrices in three products, for seven more experts.
  EXPECT_THAT(step("fused-experts: off") - step("fused-experts: on"), near(8 * 2 * 3 * 7 * 1e6, 0.001));
}

TEST(Training, APresetGivesItsGpuAndAProfileTakesOverTheCostOfCollectives) {
  const auto run = [](const std::string& system, const std::string& efficiency) {
    return Study()
        .scenario(fmt::format("machine: {{preset: dgx-a100, gpus: 8}}\nsystem: {{{}}}\n"
                              "jobs: [{{training: {{model: llama3-1b, sequence: 4096, global-batch: 1, "
                              "tensor-parallel: 8, overlap: off, "
                              "software: {{launch-time: 0ns, scale-up-efficiency: {}}}}}}}]",
                              system, efficiency))
        .run_alone();
  };
  const Results fast = run("", "100%");
  EXPECT_THAT(fast.texts.at("training/gpu"), ElementsAre("a100"));
  // Sixteen layers and a half of ten collectives, at half the rate.
  EXPECT_THAT(exposed_in(run("", "50%"), "tensor") - exposed_in(fast, "tensor"),
              near(165.0 * 4096 * 2048 * 2 * 7.0 / 8 / 300, 0.001));
  EXPECT_EQ(run("profile: a100", "50%").last_finish(), run("profile: a100", "100%").last_finish());
}

TEST(Training, ARunThatIsCutShortHasNoSuchFigures) {
  Study study;
  study.scenario(scenario_of(slow_servers(4), training_job(small_job + "global-batch: 4")));
  EXPECT_FALSE(
      study.run_in_parallel(Instant() + Duration::from_ns(1'000'000)).integers.contains("training/step_ns"));
}

TEST(Training, AResumedRunKeepsTheSoftwareThatItBeganWith) {
  Study study;
  study.scenario(
      scenario_of(instant_network(1), training_job(small_job + "global-batch: 1", "step-overhead: 1s")));
  const std::int64_t given = study.run_alone().last_finish();
  study.inputs.software_keys = {"{like: first-guess, step-overhead: 3s}"};
  EXPECT_EQ(study.run_alone().last_finish() - given, 2'000'000'000);
}

TEST(Training, BadKeysAreRefusedWithTheirMend) {
  for (const auto& [keys, mention] :
       {std::pair{"global-batch: 12", "give a multiple, such as 16"},
        {"global-batch: 8, tensor-parallel: 3", "divides the 8 GPUs"},
        {"global-batch: 8, expert-parallel: 2", "divides the 1 experts"},
        {"global-batch: 8, virtual-stages: 2", "needs a pipeline"},
        {"global-batch: 8, pipeline-parallel: 4, virtual-stages: 3", "cuts 8 layers into 12 chunks"},
        {"global-batch: 8, pipeline-parallel: 4, schedule: dualpipe", "an even number from 8"},
        {"global-batch: 8, pipeline-parallel: 2, schedule: gpipe, virtual-stages: 2", "goes only with"},
        {"global-batch: 8, pipeline-parallel: 2, stage-layers: [4, 5]", "add up to the 8 layers"},
        {"global-batch: 8, pipeline-parallel: 2, order: tp-dp", "leaves out pp"},
        {"global-batch: 8, order: tp-tp", "once"},
        {"global-batch: 8, precision: fp4", "'h100' lacks"},
        {"global-batch: 8, overlap: {tenser: on}", "tensor"},
        {"global-batch: 8, tokens: many", "such as 300B"},
        {"global-batch: 80000000", "too many micro-batches"}})
    EXPECT_THAT(scenario_fault(instant_network(8), training_job(small_job + keys)),
                AllOf(HasSubstr("scenario.yml:2"), HasSubstr(mention)));
  EXPECT_THAT(scenario_fault(instant_network(8), "{training: {" + small_job + "global-batch: 8}}"),
              HasSubstr("'gpu'"));
  EXPECT_THAT(scenario_fault(instant_network(8), "{transformer: {model: llama3-8b}}"),
              HasSubstr("the kind of job 'training'"));
}

TEST(Training, KeysWithoutEffectGetAWarning) {
  for (const std::string key : {"sequence-parallel: off", "reshard: off", "deduplicate: off",
                                "merge-collectives: off", "expert-tensor-parallel: 2"}) {
    const Results results =
        Study()
            .scenario(scenario_of(instant_network(2),
                                  training_job(fmt::format("{}global-batch: 2, {}", small_job, key))))
            .run_alone();
    EXPECT_THAT(results.warnings(),
                ElementsAre(HasSubstr("'" + key.substr(0, key.find(':')) + "' has no effect")));
  }
}

}  // namespace orrery::test
