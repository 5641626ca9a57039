#include <filesystem>

#include "tests/support/process.h"
#include "tests/support/study.h"

namespace orrery::test {

class ProgramRun : public testing::Test, protected Study {
 protected:
  ProgramRun() { mesh(2).everyone_runs({compute(1, 3), all_reduce(2, 2000, {1})}); }

  Finished start(int ranks, const std::string& words) { return run_shell(folder, orrery_on(ranks) + words); }
};

TEST_F(ProgramRun, PrintsOneSummaryAndWritesResults) {
  const Finished done = start(3, "run " + arguments());
  EXPECT_EQ(done.exit_code, 0);
  EXPECT_EQ(occurrences(done.output, "5.23 us (5230 ns)"), 1);
  EXPECT_THAT(done.output,
              AllOf(HasSubstr("42.6%"), HasSubstr("3, lookahead 100 ns"), HasSubstr("events/s")));
  EXPECT_EQ(done.errors, "");
  EXPECT_EQ(read_results(folder.path("results.h5")).attributes.at("run@ranks"), 3);
}

TEST_F(ProgramRun, TakesAnAstraSimCommandLine) {
  const Finished done = start(2, arguments() + " --comm-group-configuration=empty --num-queues-per-dim=1");
  EXPECT_THAT(done.output,
              testing::StartsWith("sys[0] finished, 5230 cycles, exposed communication 2230 cycles.\n"
                                  "sys[1] finished, 5230 cycles, exposed communication 2230 cycles.\n"));
}

TEST_F(ProgramRun, ReportsAFaultOfOneRankOnce) {
  std::filesystem::remove(folder.path("w.1.et"));
  const Finished done = start(2, "run " + arguments());
  EXPECT_EQ(done.exit_code, 2);
  EXPECT_EQ(occurrences(done.errors, "w.1.et: cannot be read"), 1);
}

TEST_F(ProgramRun, ExitsThreeOnAStall) {
  traces({{all_reduce(1, 64)}});
  const Finished done = start(2, "run " + arguments());
  EXPECT_EQ(done.exit_code, 3);
  EXPECT_EQ(occurrences(done.errors, "NPU 1 never joins"), 1);
  EXPECT_FALSE(std::filesystem::exists(folder.path("results.h5")));
}

TEST_F(ProgramRun, RefusesBadUsage) {
  for (const auto& [words, mention] :
       {std::pair<std::string, std::string>{"", "no command"},
        {"rnu", "nearest is run"},
        {"run", "--workload-configuration"},
        {arguments() + " --outptu x", "nearest is --output"},
        {arguments() + " --backend fast", "analytical"},
        {arguments() + " --injection-scale nan", "--injection-scale"},
        {arguments() + " --output absent/r.h5", "absent/r.h5: cannot be written"}}) {
    const Finished done = start(1, words);
    EXPECT_EQ(done.exit_code, 2) << words;
    EXPECT_THAT(done.errors, HasSubstr(mention));
  }
}

TEST_F(ProgramRun, ShowsProgressAsLinesOrABar) {
  EXPECT_THAT(start(1, "run --progress lines " + arguments()).errors,
              testing::MatchesRegex("orrery: [0-9]+%, .* simulated .*\n"));
  EXPECT_THAT(start(2, "run --progress bar " + arguments()).errors, testing::StartsWith("\r["));
}

TEST_F(ProgramRun, HoldsNoFileOpenPerNpu) {
  network("Switch", "300", "50", "100").everyone_runs({compute(1, 1)});
  EXPECT_EQ(run_shell(folder, "ulimit -n 32 && " + orrery_on(1) + "run " + arguments()).exit_code, 0);
}

}  // namespace orrery::test
