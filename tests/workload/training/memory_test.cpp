#include <regex>

#include "tests/helpers/dice.h"
#include "tests/helpers/training.h"
#include "workload/training/memory_advice.h"
#include "workload/training/stage_memory.h"

namespace orrery::test {

// Figure 1 of Rajbhandari et al. (2020), in bytes for each weight on 64 GPUs.
TEST(StageMemory, TheStateFollowsZerosAccount) {
  for (const auto& [zero, bytes] :
       {std::pair{0, 16.0}, {1, 4 + 12.0 / 64}, {2, 2 + 14.0 / 64}, {3, 16.0 / 64}}) {
    const TrainingSetup setup = setup_of(
        64, fmt::format("model: {{layers: 4000, hidden: 256, heads: 2, vocabulary: 8}}, sequence: 1, "
                        "global-batch: 64, zero: {}",
                        zero));
    const StageMemory memory = memory_of_stages(setup)[0];
    EXPECT_NEAR((memory.all() - memory.activations) / setup.model.parameters(), bytes, 0.01 * bytes) << zero;
  }
}

// Table 2 of Korthikanti et al. (2022), in units of s b h for each layer.
TEST(StageMemory, ActivationsFollowKorthikantisTable) {
  constexpr double scores = 5.0 * 96 * 2048 / 12288;
  for (const auto& [keys, expected] : {std::pair{"sequence-parallel: off", 10 + (24 + scores) / 8},
                                       {"sequence-parallel: on", (34 + scores) / 8},
                                       {"sequence-parallel: off, recompute: selective", 10 + 24.0 / 8},
                                       {"sequence-parallel: on, recompute: selective", 34.0 / 8},
                                       {"sequence-parallel: off, recompute: full", 2.0}}) {
    const auto of_layers = [&, own = keys](int layers) {
      return memory_of_stages(setup_of(
          8, fmt::format(
                 "model: {{like: gpt3-175b, layers: {}, vocabulary: 8}}, sequence: 2048, global-batch: 1, "
                 "tensor-parallel: 8, flash-attention: off, {}",
                 layers, own)))[0]
          .activations;
    };
    EXPECT_NEAR((of_layers(96) - of_layers(95)) / 2048 / 12288, expected, 1e-6) << keys;
  }
}

TEST(StageMemory, EveryMendThatIsNamedWorks) {
  Dice dice(1);
  int mends_tried = 0;
  for (int draw = 0; draw < 60; ++draw) {
    const bool has_experts = dice.one_in(2);
    std::map<std::string, std::string> keys = {{"model", has_experts ? "mixtral-8x22b" : "llama3-70b"},
                                               {"sequence", dice.pick({"2048", "16384"})},
                                               {"global-batch", "256"},
                                               {"micro-batch", dice.pick({"1", "4"})},
                                               {"tensor-parallel", dice.pick({"1", "2", "8"})},
                                               {"pipeline-parallel", dice.pick({"1", "2", "4"})},
                                               {"expert-parallel", has_experts ? "2" : "1"},
                                               {"schedule", dice.pick({"gpipe", "1f1b", "zero-bubble"})},
                                               {"flash-attention", dice.pick({"on", "off"})},
                                               {"zero", dice.pick({"0", "1", "3"})}};
    const auto complaint_with = [&](const std::string& changes) {
      std::map<std::string, std::string> changed = keys;
      const std::regex change("'([a-z-]+): (\\w+)'");
      for (auto found = std::sregex_iterator(changes.begin(), changes.end(), change);
           found != std::sregex_iterator(); ++found)
        changed[(*found)[1]] = (*found)[2];
      std::string text;
      for (const auto& [key, value] : changed) text += fmt::format("{}: {}, ", key, value);
      return memory_complaint(setup_of(64, text + "precision: bf16"));
    };
    std::string complaint = complaint_with("");
    for (std::size_t end = 0;
         complaint.find("it would with") != std::string::npos && end != std::string::npos; ++mends_tried) {
      const std::size_t start = end;
      end = complaint.find(", or ", start + 1);
      EXPECT_EQ(complaint_with(complaint.substr(start, end - start)), "") << complaint;
    }
  }
  EXPECT_GT(mends_tried, 40);
}

TEST(StageMemory, TheAdviceUndoesWhatKeepsTheStateWhole) {
  const std::string job = "model: llama3-70b, sequence: 4096, global-batch: 24, zero: 3, recompute: full, ";
  EXPECT_THAT(memory_complaint(setup_of(24, job + "shard-group: 8")), HasSubstr("'shard-group: 24'"));
  EXPECT_THAT(memory_complaint(setup_of(24, job + "reshard: off")), HasSubstr("'reshard: on'"));
  EXPECT_THAT(
      keys_in_the_way(setup_of(24, job + "order: dp"), parse_yaml("{order: dp, shard-group: 24}", "")),
      testing::EndsWith("leave out 'shard-group' and 'order'"));
}

TEST(StageMemory, ALayoutThatDoesNotFitIsSimulatedWithAWarning) {
  const Results results =
      run_scenario(instant_network(2),
                   training_job("model: {like: llama3-405b, layers: 16}, sequence: 64, global-batch: 2"));
  EXPECT_THAT(results.warnings(),
              ElementsAre(AllOf(HasSubstr("scenario.yml:2: 'training' does not fit in memory"),
                                HasSubstr("more GPUs"))));
  EXPECT_GT(results["training/memory_bytes"][0], results["training/capacity_bytes"][0]);
}

}  // namespace orrery::test
