#pragma once

#include <string>
#include <vector>

#include "support/text/csv_records.h"
#include "tests/helpers/process.h"
#include "tests/helpers/study.h"

namespace orrery::test {

/// For tests of `predict` and `calibrate` on tables of runs.
class PredictingTest : public testing::Test {
 protected:
  Finished start(const std::string& words, int ranks = 1) {
    return run_shell(folder, orrery_on(ranks) + words);
  }

  std::string output_of(const std::string& words, int ranks = 1) {
    const Finished done = start(words, ranks);
    EXPECT_EQ(done.exit_code, 0) << done.errors;
    return done.output;
  }

  std::vector<double> column_in(const std::string& name, std::size_t column) {
    std::vector<double> values;
    for (const CsvRecord& record : csv_records(folder.read(name), ',')) {
      if (record.line > 1) values.push_back(std::stod(record.cells[column]));
    }
    return values;
  }

  /// The first error over all rows that the output gives.
  static double final_percent(const std::string& output) {
    return std::stod(output.substr(output.find("rows: ") + 6));
  }

  void expect_refusal(const std::string& words, const std::string& mention) {
    const Finished done = start(words);
    EXPECT_EQ(done.exit_code, 2) << words;
    EXPECT_THAT(done.errors, HasSubstr(mention));
  }

  Scratch folder;
};

}  // namespace orrery::test
