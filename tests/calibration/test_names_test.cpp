#include "tests/calibration/sample_log.h"

namespace orrery::test {

using testing::ContainsRegex;
using testing::HasSubstr;

TEST(WhichTest, EachRunOfASuiteIsItsOwnHoweverItIsNamed) {
  for (const std::string naming : {"by itself", "by a command", "by a title", "not at all"}) {
    std::string text;
    std::string expected;
    for (const std::string test :
         {"all_reduce", "sendrecv", "all_gather", "gather", "alltoall", "broadcast", "reduce_scatter"}) {
      const SampleLog log{test,
                          naming == "by itself" ? SampleLog::Release::of_2025 : SampleLog::Release::of_2022};
      if (naming == "by a command") text += "+ mpirun -np 8 build/" + test + "_perf -b 8\n";
      if (naming == "by a title") text += "=== " + test + " ===\n";
      text += log.text();
      if (fitted_kind(test)) expected += log.expected();
    }
    const ReadFile read(text, {}, "all_gather.log");
    EXPECT_EQ(read.rows + read.error, expected) << naming;
    for (const char* name : {"rows of 'sendrecv' are left out", "rows of 'gather", "rows of 'broadcast'"})
      EXPECT_THAT(read.warnings, HasSubstr(name)) << naming;
  }
}

TEST(WhichTest, RowsWithoutAPreambleDoNotJoinTheRunBefore) {
  const SampleLog first;
  const SampleLog second{.test = "reduce_scatter"};
  LogText lines = first.lines();
  lines.pop_back();
  for (const Bytes size : first.sizes) lines.push_back(first.row(size));
  for (const Bytes size : second.sizes) lines.push_back(second.row(size));
  const ReadFile read(SampleLog::joined(lines));
  EXPECT_EQ(read.rows, first.expected() + first.expected() + second.expected());
  EXPECT_THAT(read.summary, HasSubstr("run.txt:12: 8 rows of all-reduce"));
}

TEST(WhichTest, ARunThatFailedLeavesNothingToTheNext) {
  const SampleLog failed{.test = "all_gather", .nodes = 4, .sizes = {}};
  const SampleLog log{.test = "alltoall"};
  const ReadFile read("$ all_gather_perf\n" + failed.text() + log.text());
  EXPECT_EQ(read.rows + read.warnings, log.expected());
}

TEST(WhichTest, ATestThatOnlyLooksLikeAFittedOneIsLeftOut) {
  const SampleLog log{.test = "alltoall"};
  for (const char* line : {"# Collective test starting: alltoallv_perf", "./alltoallv_perf -g 1",
                           "# Collective test starting: alltoall_pivot_perf"}) {
    EXPECT_THAT(ReadFile(line + ("\n" + log.text())).error,
                ContainsRegex("holds only 'alltoall.+'; only all-reduce"));
  }
  EXPECT_EQ(ReadFile(log.text(), {}, "alltoall_v100.log").rows, log.expected());
}

TEST(WhichTest, TheRowsOutweighAName) {
  const SampleLog log{.test = "reduce_scatter"};
  const ReadFile read(log.text(), {}, "allreduce.log");
  EXPECT_EQ(read.rows, log.expected());
  EXPECT_THAT(read.warnings, HasSubstr("the file's name says all-reduce, which these rows cannot be"));
  EXPECT_THAT(ReadFile(log.text(), {"all-reduce"}).error, HasSubstr("no run agrees with --collective"));
  EXPECT_THAT(ReadFile(log.text(), {"allreduc"}).error, HasSubstr("--collective is 'allreduc'; only"));
}

TEST(WhichTest, AHintOrAnEchoDoesNotRenameOtherRuns) {
  const SampleLog exchange{.test = "alltoall"};
  const SampleLog gather{.test = "all_gather"};
  const ReadFile read(exchange.text() + "Finished alltoall_perf\n" + gather.text(), {"all-to-all"});
  EXPECT_EQ(read.rows + read.warnings, exchange.expected() + gather.expected());
  EXPECT_THAT(ReadFile(gather.text(), {}, "alltoall.log").warnings,
              HasSubstr("look like all-gather, and only the file's name tells"));
}

TEST(WhichTest, ANameDecidesForRowsThatAScriptMadeUp) {
  const ReadFile read("4000000 1000000 float sum -1 200.0 1 1 0\n", {.gpus = 4, .nodes = 1},
                      "all_gather.log");
  EXPECT_EQ(read.rows + read.error, "all-gather 4/1 4000000B 200us\n");
  EXPECT_THAT(read.warnings, HasSubstr("algbw is not the size over the time"));
}

TEST(WhichTest, ADoubtIsLeftToTheUser) {
  const std::string unchecked = "4000000 250000 float none -1 200.0 20.00 15.00 N/A 200.0 20.00 15.00 N/A\n";
  EXPECT_THAT(ReadFile(unchecked, {.nodes = 1}).error,
              ContainsRegex("run.txt:1: .*give --collective.*all-gather or all-to-all"));
  EXPECT_EQ(ReadFile(unchecked, {.collective = "alltoall", .nodes = 1}).rows,
            "all-to-all 4/1 4000000B 200us\n");
}

}  // namespace orrery::test
