#include <fmt/format.h>

#include "tests/helpers/predicting.h"

namespace orrery::test {

class ProgramPredictServing : public PredictingTest {
 protected:
  /// The rows, with the times that `software` gives them as their measurements.
  std::string measured_under(const std::string& software, const std::string& version) {
    folder.write("truth.yml", "format: 1\nserving: {" + software + "}\n");
    output_of("predict runs.csv --software truth.yml --output truth.csv");
    std::string text;
    for (std::size_t row = 0; row < rows.size(); ++row)
      text += fmt::format("{},{},{},{}\n", rows[row], version, column_in("truth.csv", 1)[row],
                          column_in("truth.csv", 2)[row]);
    return text;
  }

  const std::string header =
      "id,model,gpu,precision,input_tokens,output_tokens,concurrency,tp,pp,attention_dp,moe_ep,"
      "prefill_workers,prefill_tp";
  const Texts rows = {
      "a,llama3-8b,H100,fp8,1000,40,4,1,1,,,,",           "b,llama3-8b,H100,fp8,4000,40,24,2,1,,,,",
      "c,llama3-8b,H100,fp8,200,40,48,8,1,,,,",           "d,llama3-8b,H100,fp8,2000,40,12,4,1,,,,",
      "e,qwen3-30b-a3b,H100,fp8,500,30,64,1,1,16,16,1,8", "f,llama3-8b,H100,fp8,500,30,16,2,2,,,,"};
  const std::string table = folder.write("runs.csv", fmt::format("{}\n{}\n", header, fmt::join(rows, "\n")));
};

TEST_F(ProgramPredictServing, TheShortcutIsNearTheFullRunOfEachScenario) {
  output_of("predict runs.csv --scenarios each", 2);
  output_of("predict runs.csv --every-gpu --output full.csv");
  EXPECT_THAT(folder.read("predictions.csv"), testing::StartsWith("id,predicted_ttft_ms,predicted_tpot_ms,"));
  for (std::size_t row = 0; row < rows.size(); ++row) {
    EXPECT_NEAR(column_in("predictions.csv", 1)[row] / column_in("full.csv", 1)[row], 1, 0.06) << row;
    EXPECT_NEAR(column_in("predictions.csv", 2)[row] / column_in("full.csv", 2)[row], 1, 0.03) << row;
  }
  output_of("run --scenario each/run-5.yml");
  EXPECT_NEAR(static_cast<double>(read_results(folder.path("results.h5"))["serving/tpot_mean_ns"][0]),
              1e6 * column_in("full.csv", 2)[4], 1);
}

TEST_F(ProgramPredictServing, CalibrationFindsEachReleaseAndPredictsALayoutThatWasLeftOut) {
  folder.write("measured.csv",
               header + ",version,ttft_ms,tpot_ms\n" +
                   measured_under("iteration-overhead: 2ms, matmul-efficiency: 70%", "1.0") +
                   measured_under("iteration-overhead: 200us, matmul-efficiency: 70%", "\"2: new\""));
  EXPECT_GT(final_percent(output_of("predict measured.csv --software first-guess")), 12);
  EXPECT_LT(final_percent(output_of("calibrate measured.csv --software first-guess --output one.yml")), 3);
  output_of("calibrate measured.csv --software first-guess --output two.yml", 2);
  EXPECT_THAT(folder.read("one.yml"), AllOf(HasSubstr("releases:\n    \"1.0\":"), folder.read("two.yml")));
  EXPECT_LT(final_percent(output_of("predict measured.csv --software one.yml")), 3);
  EXPECT_LT(final_percent(output_of("calibrate measured.csv --software first-guess --holdout")), 6);
}

TEST_F(ProgramPredictServing, ReadsTheFirstReleaseOfItsProfile) {
  const std::string fixture = ORRERY_SOURCE "/tests/fixtures/software-1/serving.yml";
  folder.write("releases.csv", fmt::format("{0},version\n{1},slow\n{1},unknown\n", header, rows[0]));
  output_of("predict releases.csv --software " + fixture);
  EXPECT_NEAR(column_in("predictions.csv", 2)[0] - column_in("predictions.csv", 2)[1], 10, 0.5);
}

TEST_F(ProgramPredictServing, ARunThatDoesNotFitIsMarkedAndOtherFaultsAreRefused) {
  const std::string titles = "model,gpu,gpus,input_tokens,output_tokens,concurrency,tp\n";
  folder.write("large.csv", titles + "llama3-70b,h100,1,10,2,1,1\n");
  EXPECT_THAT(start("predict large.csv").errors, HasSubstr("large.csv:2: this run does not fit in memory"));
  EXPECT_THAT(column_in("predictions.csv", 6), ElementsAre(0));
  expect_refusal("calibrate large.csv", "large.csv:2: has no 'tpot_ms'");
  folder.write("odd.csv", titles + "llama3-8b,h100,3,10,2,1,2\n");
  expect_refusal("predict odd.csv", "odd.csv:2: 'gpus' is '3'; the other columns make 2");
  folder.write("training.yml", "format: 1\ntraining: {}\n");
  expect_refusal("predict runs.csv --software training.yml", "is a profile for training");
}

}  // namespace orrery::test
