#include <fmt/format.h>

#include "tests/helpers/predicting.h"
#include "tests/helpers/training.h"

namespace orrery::test {

class ProgramPredict : public PredictingTest {
 protected:
  std::vector<double> seconds_in(const std::string& name) { return column_in(name, 1); }

  const std::string header = "id,model,gpu,gpus,sequence,global_batch,micro_batch,tp,pp,ep,zero_stage";
  // The last one's stages straddle servers.
  const Texts rows = {"a,llama3-1b,H100,16,2048,32,1,1,1,1,3", "b,llama3-1b,H100,16,8192,32,2,2,2,1,1",
                      "c,llama3-3b,H100,16,512,64,1,4,1,1,0",  "d,llama3-3b,H100,32,4096,64,1,1,4,1,1",
                      "e,qwen3-1.7b,H100,8,16384,8,1,2,1,1,2", "f,qwen3-1.7b,H100,16,1024,64,4,1,1,1,1",
                      "g,gpt3-760m,H100,24,2048,24,1,1,2,1,1"};
  const std::string table = folder.write("runs.csv", fmt::format("{}\n{}\n", header, fmt::join(rows, "\n")));
};

TEST_F(ProgramPredict, GivesWhatARunOfEachScenarioGivesOnAnyRanks) {
  output_of("predict runs.csv --scenarios each");
  output_of("predict runs.csv --every-gpu --output full.csv", 3);
  EXPECT_THAT(folder.read("predictions.csv"),
              AllOf(testing::StartsWith("id,predicted_step_seconds,"), folder.read("full.csv")));
  output_of("run --scenario each/run-2.yml", 2);
  EXPECT_NEAR(static_cast<double>(read_results(folder.path("results.h5")).last_finish()),
              1e9 * seconds_in("full.csv")[1], 1);
  output_of("predict runs.csv --backend flow --output flow.csv");
  EXPECT_THAT(seconds_in("flow.csv")[1] / seconds_in("full.csv")[1], AllOf(testing::Gt(1), testing::Lt(1.1)));
}

TEST_F(ProgramPredict, CalibrateRecoversAProfileForAModelThatItHasNotSeen) {
  folder.write(
      "true.yml",
      "{format: 1, training: {matmul-efficiency: 70%, attention-efficiency: 60%, launch-time: 80us}}");
  output_of("predict runs.csv --software true.yml --output true.csv");
  std::string measured = header + ",step_seconds\n";
  for (std::size_t row = 0; row < rows.size(); ++row)
    measured += fmt::format("{},{}\n", rows[row], seconds_in("true.csv")[row]);
  folder.write("measured.csv", measured);
  EXPECT_GT(final_percent(output_of("predict measured.csv --software first-guess")), 20);
  EXPECT_LT(final_percent(output_of("calibrate measured.csv --software first-guess --holdout")), 8);

  const std::string fitted =
      output_of("calibrate measured.csv --software first-guess --predictions fitted.csv");
  const std::string profile = folder.read("software.yml");
  EXPECT_THAT(profile, HasSubstr("expert-efficiency: 100%"));
  EXPECT_LT(final_percent(fitted), 2);
  output_of("calibrate measured.csv --software first-guess", 3);
  EXPECT_EQ(folder.read("software.yml"), profile);
  output_of("predict measured.csv --software software.yml");
  EXPECT_EQ(folder.read("predictions.csv"), folder.read("fitted.csv"));
}

// Table 5 of Korthikanti et al. (2022), on which Calculon is 3.65% off.
TEST_F(ProgramPredict, ComesNearMeasuredSteps) {
  std::string csv =
      "model,layers,hidden,heads,gpus,global_batch,micro_batch,pp,virtual_stages,recompute,sequence_parallel,"
      "step_seconds,gpu,tp,sequence,vocabulary,gated,flash_attention,zero_stage\n";
  for (const auto& [run, full, selective] : {std::tuple{"22B,48,6144,64,8,4,4,1,1", 1.42, 1.10},
                                             {"175B,96,12288,96,64,64,1,8,3", 18.13, 13.75},
                                             {"530B,105,20480,128,280,280,1,35,3", 49.05, 37.83},
                                             {"1T,128,25600,160,512,512,1,64,1", 94.42, 71.49}})
    csv += fmt::format("{0},full,0,{1},{3}\n{0},selective,1,{2},{3}\n", run, full, selective,
                       "A100,8,2048,51200,0,0,0");
  folder.write("measured.csv", csv);
  EXPECT_LT(final_percent(output_of("calibrate measured.csv --software first-guess --holdout")), 3.65);
  EXPECT_LT(final_percent(output_of("predict measured.csv")), 3.65);
}

TEST_F(ProgramPredict, ARowWithAPresetsShapeHasItsLatentAttention) {
  folder.write("shapes.csv",
               "model;gpu;gpus;sequence;global_batch;ep;layers;hidden;heads;feed_forward;experts;top_k;"
               "vocabulary;head_dim\n"
               "deepseek-v3;GB200;16;4096;16;16;5;;;;;;;\nanother;GB200;16;4096;16;16;5;7168;128;2048;256;8;"
               "129280;160,0\n");
  output_of("predict shapes.csv");
  EXPECT_EQ(seconds_in("predictions.csv")[0], seconds_in("predictions.csv")[1]);
}

TEST_F(ProgramPredict, CellsChangeAPresetOrGetAWarning) {
  folder.write("own.csv",
               "model,gpu,gpus,sequence,global_batch,kv_heads,pipeline_parallel,schedule,ep,step_seconds\n"
               "llama3-1b,h100,2,8,2,32,2,interleaved,2,500ms\n");
  EXPECT_THAT(start("predict own.csv --scenarios each").errors,
              AllOf(HasSubstr("'ep' has no effect"), HasSubstr("'step_seconds' is no")));
  EXPECT_THAT(
      folder.read("each/run-1.yml"),
      AllOf(HasSubstr("kv_heads: 32"), HasSubstr("pipeline-parallel: 2"), HasSubstr("virtual-stages: 2")));
  folder.write("deep.csv",
               "model,gpu,gpus,sequence,global_batch,pp,virtual_stages\nllama3-1b,h100,2,8,2,2,10\n");
  output_of("predict deep.csv --scenarios each");
  EXPECT_THAT(folder.read("each/run-1.yml"), HasSubstr("virtual-stages: 9"));
  folder.write("in-ms.csv", header + ",step_seconds\n" + rows[0] + ",500\n");
  EXPECT_THAT(start("calibrate in-ms.csv").errors, HasSubstr("is in seconds"));
}

TEST_F(ProgramPredict, TheDecimalMarkIsThatOfTheOtherNumbers) {
  const auto write = [&](const std::string& rate, const std::string& seconds) {
    folder.write("marks.csv",
                 "model;gpu;gpus;sequence;global_batch;nic_gbps_per_gpu;step_seconds\nllama3-1b;h100;1;8;1;" +
                     rate + ";" + seconds);
  };
  for (const auto& [rate, seconds] : {std::pair{"12.5", "2.125"}, {"12,5", "2,125"}}) {
    write(rate, seconds);
    output_of("predict marks.csv");
    EXPECT_THAT(folder.read("predictions.csv"), testing::EndsWith(",2.125\n"));
  }
  write("12", "2.125");
  expect_refusal("calibrate marks.csv", "decimals or thousands");
}

TEST_F(ProgramPredict, IdsStayText) {
  folder.write("ids.csv",
               "id,model,gpu,gpus,sequence,global_batch\n\"=A1,\"\"x\"\"\n}\",llama3-1b,h100,1,8,1\n");
  output_of("predict ids.csv --scenarios each");
  EXPECT_EQ(csv_records(folder.read("predictions.csv"), ',')[1].cells[0], "'=A1,\"x\"\n}");
  output_of("check --scenario each/run-1.yml");
}

TEST_F(ProgramPredict, ProfilesOfFormatOneStillOpen) {
  output_of("predict runs.csv --software " ORRERY_SOURCE
            "/tests/fixtures/software-1/profile.yml --scenarios each");
  EXPECT_THAT(folder.read("each/run-1.yml"),
              AllOf(HasSubstr("matmul-efficiency: 89.4%"), HasSubstr("launch-time: 69.6us")));
}

TEST_F(ProgramPredict, BadInputIsRefusedAndNothingIsLost) {
  folder.write("predictions.csv", "earlier");
  for (const auto& [row, mention] :
       {std::pair{"z,llama3-1b,V100,8,8,8,1,1,1,1,1", "'gpu' is 'V100'"},
        {"z,llama3-1b,H100,8,long,8,1,1,1,1,1", "'sequence' is 'long'"},
        {"z,llama3-1b,H100,8,8,8,1,3,1,1,1", "'gpus' is '8'; make it the product"},
        {"z,llama9,H100,8,8,8,1,1,1,1,1", "'model' is 'llama9'"},
        {"z,llama3-1b,H100,8,8,8,1,1,1,1,7", "'zero"},
        {"z,llama3-1b,H100,8", "has 4 cells for 11 columns"}}) {
    folder.write("bad.csv", fmt::format("{}\n{}\n{}\n", header, rows[0], row));
    expect_refusal("predict bad.csv", std::string("bad.csv:3: ") + mention);
  }
  expect_refusal("predict runs.csv --output runs.csv", "runs.csv");
  expect_refusal("predict predictions.csv --output other.csv", "is no table of training runs");
  expect_refusal("predict runs.csv --software hoper", "hopper");
  expect_refusal("predict runs.csv --software " ORRERY_SOURCE "/profiles/h100.yml", "is a hardware profile");
  expect_refusal("calibrate runs.csv", "runs.csv:2: has no 'step_seconds'");
  folder.write("one.csv", header + ",step_seconds\n" + rows[0] + ",1\n");
  expect_refusal("calibrate one.csv --holdout", "only one 'model'");
  expect_refusal("calibrate one.csv --gpus 8", "leave out the other options");
  EXPECT_EQ(folder.read("predictions.csv"), "earlier");
}

}  // namespace orrery::test
