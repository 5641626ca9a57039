// The training loops of text workloads, against times worked out by hand.
#include "tests/helpers/dice.h"
#include "tests/helpers/scenarios.h"
#include "tests/helpers/text_workloads.h"

namespace orrery::test {

/// An all-reduce of 2,000 bytes between two NPUs takes 2,230 ns here.
class LayerLoops : public testing::Test, protected Study {
 protected:
  LayerLoops() {
    mesh(2).system(fmt::format("{}, {}, {}", implementation(CollectiveKind::all_reduce, "ring"),
                               implementation(CollectiveKind::all_gather, "ring"),
                               implementation(CollectiveKind::all_to_all, "ring")));
  }

  Results run_layers(const std::string& header, const std::vector<std::string>& layers) {
    inputs.workload = folder.write("layers.txt", text_workload(header, layers));
    return run();
  }

  static constexpr std::int64_t reduction = 2230;
};

TEST_F(LayerLoops, AWeightGradientOverlapsEverythingUpToItsNextForwardPass) {
  const std::vector<std::string> layers = {"5000 NONE 0 999 NONE 0 10 NONE 0 0",
                                           "100 NONE 0 20 NONE 0 30 ALLREDUCE 2000 7"};
  // Each stage is followed by 1 ns, and layer 0 has no input gradient.
  constexpr std::int64_t until_reduction = 5001 + 101 + 30;
  constexpr std::int64_t pass = until_reduction + 1 + 21 + 11;
  EXPECT_THAT(run_layers("DATA", layers).finish(), Each(until_reduction + reduction + 7));
  inputs.passes = 3;
  const Results results = run_layers("DATA", layers);
  EXPECT_THAT(results.finish(), Each(2 * pass + until_reduction + reduction + 7));
  EXPECT_THAT(results["npus/compute_ns"], Each(3 * 5160));
  EXPECT_THAT(results["jobs/steps"], ElementsAre(3));
}

TEST_F(LayerLoops, AForwardPassWaitsForItsOwnWeights) {
  inputs.passes = 4;
  EXPECT_THAT(run_layers("DATA", {"100 NONE 0 0 NONE 0 30 ALLREDUCE 2000 7"}).finish(),
              Each(4 * (101 + 30 + reduction + 7)));
}

TEST_F(LayerLoops, AnInputGradientOverlapsTheWeightGradientExceptInSimAi) {
  const std::vector<std::string> layers = {"10 NONE 0 20 ALLREDUCE 2000 900 NONE 0 0"};
  EXPECT_THAT(run_layers("HYBRID_TRANSFORMER model_parallel_NPU_group: 2", layers).finish(),
              Each(11 + 20 + reduction + 1));
  EXPECT_THAT(run_layers(simai_header(2), layers).finish(), Each(11 + 20 + reduction + 1 + 901));
}

TEST_F(LayerLoops, TheDialectsSizeCollectivesDifferently) {
  const std::vector<std::string> gather = {"0 ALLGATHER 10000 0 NONE 0 0 NONE 0 0"};
  EXPECT_THAT(run_layers("MODEL", gather)["npus/bytes_sent"], Each(10'000));
  EXPECT_THAT(run_layers(simai_header(2), gather)["npus/bytes_sent"], Each(5000));
  inputs.dialect = "simai";
  EXPECT_THAT(run_layers("MODEL", gather)["npus/bytes_sent"], Each(5000));
  EXPECT_THAT(run_layers("MODEL", {"0 ALLREDUCE 2 0 NONE 0 0 NONE 0 0"})["npus/bytes_sent"], Each(4096));
}

TEST_F(LayerLoops, RecomputingRunsFromTheCheckpointToTheNextInitiator) {
  const Results results = run_layers(
      "HYBRID_TRANSFORMER_FWD_IN_BCKWD model_parallel_NPU_group: 2 checkpoints: 2 0 2 checkpoint_initiates: "
      "2 1 3",
      {"1 NONE 0 0 NONE 0 0 NONE 0 0", "10 NONE 0 0 NONE 0 0 NONE 0 0",
       "100 ALLREDUCE 2000 0 NONE 0 0 NONE 0 0", "1000 NONE 0 0 NONE 0 0 NONE 0 0"});
  EXPECT_THAT(results["npus/compute_ns"], Each(1111 + 100 + 1));
  EXPECT_THAT(results["npus/comm_ns"], Each(2 * reduction));
}

TEST_F(LayerLoops, InferenceHasNoBackwardPassAndMicroNoCompute) {
  const std::vector<std::string> layers(2, "50 ALLREDUCE 2000 60 NONE 0 70 ALLREDUCE 2000 3");
  inputs.passes = 2;
  EXPECT_THAT(run_layers("DISTRIBUTED_INFERENCE", layers).finish(), Each(4 * (50 + reduction + 3 + 1)));
  const Results micro = run_layers("MICRO", layers);
  EXPECT_THAT(micro["npus/compute_ns"], Each(0));
  EXPECT_THAT(micro["collectives/count"], ElementsAre(2));
  EXPECT_THAT(micro["phases/start_ns"], ElementsAre(0, 0));
  EXPECT_THAT(micro.warnings(), ElementsAre(HasSubstr("only the first layer's collective runs")));
}

TEST_F(LayerLoops, SimAisGroupsAreThoseOfMegatron) {
  mesh(16);
  const auto peers_of_npu_5 = [&](const std::string& layer) {
    const Results results = run_layers(simai_header(2, 4), {layer});
    Integers peers;
    for (std::int64_t peer = 0; peer < 16; ++peer) {
      if (results.link_bytes(5, peer) > 0) peers.push_back(peer);
    }
    return peers;
  };
  system(implementation(CollectiveKind::all_to_all, "direct"));
  EXPECT_THAT(peers_of_npu_5("1 ALLTOALL 8192 1 NONE 0 1 NONE 0 0"), ElementsAre(4));
  EXPECT_THAT(peers_of_npu_5("1 ALLTOALL_EP 8192 1 NONE 0 1 NONE 0 0"), ElementsAre(1, 3, 7));
  EXPECT_THAT(peers_of_npu_5("1 NONE 0 1 NONE 0 1 ALLTOALL_DP_EP 8192 0"), ElementsAre(13));
  EXPECT_THAT(peers_of_npu_5("1 NONE 0 1 NONE 0 1 ALLTOALL 8192 0"), ElementsAre(1, 3, 7, 9, 11, 13, 15));
}

TEST(TextWorkloadJob, RunsBesideOtherJobsAndTellsItsPhases) {
  Study study;
  study.folder.write("layers.txt", text_workload("DATA", {"100 NONE 0 0 NONE 0 30 ALLREDUCE 2000 7"}));
  study.scenario(scenario_of(leaf_spine("leaves: 2, npus-per-leaf: 2", "analytical"),
                             "{npus: 2, steps: 2, text-workload: layers.txt}, "
                             "{start: 1us, text-workload: {file: layers.txt, dialect: simai}}"));
  const Results results = study.run();
  constexpr std::int64_t pass = 101 + 30 + 2430 + 7;
  EXPECT_THAT(results.finish(), ElementsAre(2 * pass, 2 * pass, 1000 + pass, 1000 + pass));
  EXPECT_THAT(results.texts.at("phase_summary/name"),
              testing::IsSupersetOf({"forward", "backward", "gradients"}));
}

namespace {

std::string draw_layers(Dice& dice) {
  const auto header = dice.pick<std::string>(
      {"DATA", "MICRO", "MODEL", "DISTRIBUTED_INFERENCE", "HYBRID_DATA_MODEL", "HYBRID_MODEL_DATA",
       "HYBRID_TRANSFORMER model_parallel_NPU_group: 4", "HYBRID_DLRM 1", "HYBRID_DLRM_ENHANCED 0",
       "HYBRID_CUSTOMIZED", simai_header(2, 2), simai_header(1, 4),
       "HYBRID_TRANSFORMER_FWD_IN_BCKWD model_parallel_NPU_group: 2 checkpoints: 1 0 checkpoint_initiates: 1 "
       "2"});
  std::vector<std::string> layers(dice.between(3, 5));
  for (std::string& layer : layers) {
    for (int stage = 0; stage < 3; ++stage) {
      layer += std::to_string(dice.pick({0, 1, 700, 30'000}));
      layer += dice.pick({" NONE", " ALLREDUCE", " ALLGATHER", " REDUCESCATTER", " ALLTOALL"});
      if (header.find(" ep:") != std::string::npos) layer += dice.pick({"", "", "_EP", "_DP_EP"});
      layer += fmt::format(" {} ", dice.below(20'000));
    }
    layer += std::to_string(dice.pick({0, 50, 9000}));
    if (header == "HYBRID_CUSTOMIZED")
      layer += dice.pick({" DATA", " MODEL", " HYBRID_DATA_MODEL", " HYBRID_DLRM"});
  }
  return text_workload(header, layers);
}

}  // namespace

// Study::run compares ranks, partitions and checkpoints.
TEST(TextWorkloadJob, RandomOnesDoTheSameWorkOnEveryBackend) {
  Dice dice(1);
  for (int round = 0; round < 26; ++round) {
    Study study;
    const std::string layers = draw_layers(dice);
    SCOPED_TRACE(layers);
    study.folder.write("layers.txt", layers);
    study.scenario(scenario_of(wide_leaf_spine("leaves: 4, npus-per-leaf: 2", "analytical"),
                               "{steps: 2, jitter: 20%, text-workload: layers.txt}",
                               fmt::format("system: {{preferred-dataset-splits: {}}}", 1 + round % 3)));
    study.inputs.traced_npus = "0";
    const Results ideal = study.run();
    const Results real =
        study.backend(std::array{"congestion", "flow", "packet", "flit"}.at(round % 4)).run();
    EXPECT_EQ(real["npus/compute_ns"], ideal["npus/compute_ns"]);
    EXPECT_EQ(real["npus/bytes_sent"], ideal["npus/bytes_sent"]);
    EXPECT_EQ(real.total("npus/bytes_received"), real.total("npus/bytes_sent"));
    EXPECT_GE(real.last_finish(), std::ranges::max(real["npus/compute_ns"]));
  }
}

}  // namespace orrery::test
