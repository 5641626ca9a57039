#include "workload/layers/layer_file.h"

#include "support/warnings.h"
#include "tests/helpers/dice.h"
#include "tests/helpers/study.h"
#include "tests/helpers/text_workloads.h"

namespace orrery::test {

class LayerFiles : public testing::Test, protected Study {
 protected:
  LayerFiles() { mesh(4).system(implementation(CollectiveKind::all_reduce, "ring")); }

  Study& with(const std::string& text) {
    inputs.workload = folder.write("layers.txt", text);
    return *this;
  }

  const std::string layer = "10 ALLREDUCE 8000 20 NONE 0 30 ALLREDUCE 4000 5";
};

TEST_F(LayerFiles, LineEndsAndTheOrderOfLabelsMeanNothing) {
  const Results plain = with(text_workload(simai_header(2), {layer})).run();
  EXPECT_THAT(plain.warnings(), IsEmpty());
  with(
      "\xEF\xBB\xBFHYBRID_TRANSFORMER_FWD_IN_BCKWD\tpp_comm 4096.0 checkpoint_initiates: 0 ep: 1 all_gpus: 4 "
      "model_parallel_NPU_group: 2 checkpoints: 0\r\n1\r\nlayer0\t-1\u00a010 ALLREDUCE 8000.0\r\n"
      "20 NONE 0 30 ALLREDUCE 4000 5\r\n\r\n");
  EXPECT_THAT(run().differences(plain), IsEmpty());
  EXPECT_THAT(run().warnings(), IsEmpty());
}

TEST_F(LayerFiles, WhatIsLeftOutOrGuessedGetsAWarning) {
  const std::string transformer = "HYBRID_TRANSFORMER model_parallel_NPU_group: 2";
  for (const auto& [text, mention] : std::vector<std::pair<std::string, std::string>>{
           {text_workload("MODEL", {"1 BROADCAST 8 1 NONE 0 1 NONE 0 0"}), ":3: 'BROADCAST' is not run"},
           {text_workload("DATA", {layer}), ":3: 'layer0 forward' has a collective that this parallelism"},
           {text_workload("DATA", {"1 NONE 0 1 ALLREDUCE 8 1 NONE 0 0"}),
            ":3: 'layer0 input gradient' has a"},
           {text_workload("HYBRID_DLRM 0", {"1 NONE 0 1 ALLTOALL 8 1 NONE 0 0"}), "input gradient' has a"},
           {text_workload("HYBRID_DATA_MODEL", {layer}),
            ":3: 'layer0 weight gradient' runs in the dimensions after"},
           {text_workload(transformer, {"1 ALLTOALL_EP 8 1 NONE 0 1 NONE 0 0"}),
            ":3: 'ALLTOALL_EP' needs 'ep:'"},
           {text_workload("HYBRID_TRANSFORMER_FWD_IN_BCKWD model_parallel_NPU_group: 2 "
                          "expert_parallel_npu_group: 1 pp: 1",
                          {layer}),
            ":1: 'expert_parallel_npu_group:' is not a known"},
           {text_workload(transformer, {layer}) + "extra -1 " + layer, ":2: counts 1 layer, so what follows"},
           {text_workload(transformer + " dp: 2", {layer}), ":1: 'dp:' is not a known label"},
           {text_workload(transformer + " all_gpus: 64", {layer}), "written for 64 GPUs but runs on 4"},
           {text_workload(transformer + " pp: 3 ga: 4", {layer}), "the bubble adds 50.0%"},
           {text_workload("HYBRID_TRANSFORMER_FWD_IN_BCKWD model_parallel_NPU_group: 2 checkpoints: 0 "
                          "checkpoint_initiates: 0",
                          {layer}),
            "looks like an older file of AICB"}}) {
    EXPECT_THAT(with(text).run().warnings(), ElementsAre(AllOf(HasSubstr("layers.txt"), HasSubstr(mention))));
  }
}

TEST_F(LayerFiles, OptionsForTheOtherKindOfWorkloadGetAWarning) {
  with(text_workload(simai_header(2), {layer})).groups(R"({"1": [0, 1]})");
  EXPECT_THAT(run().warnings(), ElementsAre(HasSubstr("--comm-group-configuration has no effect")));
  inputs.passes = 2;
  EXPECT_THAT(everyone_runs({compute(1, 1)}).run().warnings(), ElementsAre(HasSubstr("--num-passes")));
}

TEST_F(LayerFiles, FaultsNameTheLineAndTheMend) {
  for (const auto& [text, mention] : std::vector<std::pair<std::string, std::string>>{
           {text_workload("DAAT", {layer}), ":1: the first word is 'DAAT'"},
           {text_workload("HYBRID_TRANSFORMER", {layer}), ":1: the header lacks 'model_parallel_NPU_group:'"},
           {text_workload(simai_header(3), {layer}), ":1: 4 NPUs do not divide into groups of 3"},
           {text_workload("HYBRID_DLRM 1", {layer}), ":1: the header names layer 1"},
           {text_workload("DATA", {"10 8000 20 NONE 0 30 NONE 0 5", layer}), ":3: the forward collective"},
           {text_workload("DATA", {"-10 NONE 0 20 NONE 0 30 NONE 0 5"}), ":3: the forward time"},
           {"DATA\n2\nonly -1 " + layer, ":2: counts 2 layers, but the file has 1"},
           {"HYBRID_TRANSFORMER_FWD_IN_BCKWD model_parallel_NPU_group: 2 checkpoints: 0 "
            "checkpoint_initiates: 1 0 1 only -1 " +
                layer,
            "has no checkpoint at or below it"},
           {"", "ends before the first word"}}) {
    EXPECT_THAT(with(text).fault(), AllOf(HasSubstr("layers.txt"), HasSubstr(mention)));
  }
  inputs.dialect = "astra-sim";
  EXPECT_THAT(with(text_workload(simai_header(2), {layer})).fault(), HasSubstr(":1: 'ep:' is SimAI's"));
}

TEST_F(LayerFiles, DamagedTextGivesLayersOrAnInputError) {
  const std::string whole = text_workload(simai_header(2), {layer, layer});
  Dice dice(1);
  int refused = 0;
  for (int round = 0; round < 400; ++round) {
    std::string text = whole;
    const std::uint32_t place = dice.below(text.size());
    const std::uint32_t length = dice.below(4);
    text.replace(place, length, dice.pick({"", " ", "\n", "-", "9e99", "x:", "99999999999 "}));
    try {
      EXPECT_THAT(read_layer_file(folder.write("damaged.txt", text), Dialect::automatic).layers,
                  Not(IsEmpty()));
    } catch (const InputError&) {
      ++refused;
    }
  }
  EXPECT_THAT(refused, AllOf(testing::Gt(100), testing::Lt(400)));
}

}  // namespace orrery::test
