#include <filesystem>

#include "tests/helpers/process.h"
#include "tests/helpers/study.h"

namespace orrery::test {

class ProgramRun : public testing::Test, protected Study {
 protected:
  ProgramRun() {
    mesh(2)
        .system(implementation(CollectiveKind::all_reduce, "ring"))
        .everyone_runs({compute(1, 3), all_reduce(2, 2000, {1})});
  }

  Finished start(int ranks, const std::string& words) { return run_shell(folder, orrery_on(ranks) + words); }
};

TEST_F(ProgramRun, PrintsOneSummaryAndWritesResults) {
  const Finished done = start(3, "run " + arguments());
  EXPECT_EQ(done.exit_code, 0);
  EXPECT_EQ(occurrences(done.output, "5.23 us (5230 ns)"), 1);
  // The smallest message has 1,000 bytes, which take 1 us on top of the latency.
  EXPECT_THAT(done.output,
              AllOf(HasSubstr("42.6%"), HasSubstr("3, lookahead 1.1 us"), HasSubstr("events/s")));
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
  folder.write("w.1.et", folder.read("w.1.et").substr(0, 30));
  const Finished done = start(2, "run " + arguments());
  EXPECT_EQ(done.exit_code, 2);
  EXPECT_EQ(occurrences(done.errors, "w.1.et: at byte"), 1);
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
        {"--logging-folder= " + arguments(), "'--logging-folder=' has no value"},
        {"--scenario s.yml --num-passes 2", "'steps'"},
        {arguments() + " --workload-configuration absent.txt", "absent.txt: does not exist"},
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

TEST_F(ProgramRun, CheckShowsThePlanAndSimulatesNothing) {
  traces({{all_reduce(1, 64)}});
  for (const auto& [ranks, words] : {std::pair{1, "check --ranks 2 "}, {2, "check "}}) {
    const Finished done = start(ranks, words + arguments());
    EXPECT_EQ(done.exit_code, 0);
    EXPECT_THAT(done.output, AllOf(HasSubstr("2, lookahead 132 ns"), HasSubstr("1 of 1 link"),
                                   HasSubstr("1 node on 2 NPUs")));
  }
  EXPECT_FALSE(std::filesystem::exists(folder.path("results.h5")));
  traces({{compute(1, 1)}, {send(1, 9, 64)}});
  EXPECT_EQ(start(2, "check " + arguments()).exit_code, 2);
}

TEST_F(ProgramRun, LogsWhereTheLoggingFlagsSay) {
  system(R"("endpoint-dely": 1)");
  folder.write(
      "log.toml",
      "[[sink]]\nname = 'w'\ntype = 'basic_file_sink_st'\nfilename = 'logs/w.txt'\nlevel = 'warn'\n");
  EXPECT_EQ(start(2, "run --logging-folder logs --logging-configuration log.toml " + arguments()).exit_code,
            0);
  EXPECT_EQ(occurrences(folder.read("logs/log.log"), "sys[1] finished, 5230 cycles"), 1);
  EXPECT_THAT(folder.read("logs/w.txt"), AllOf(HasSubstr("endpoint-dely"), Not(HasSubstr("sys["))));
  traces({{all_reduce(1, 64)}});
  start(1, "run --logging-folder logs " + arguments());
  EXPECT_THAT(folder.read("logs/err.log"), HasSubstr("never joins"));
}

TEST_F(ProgramRun, TakesTheRendezvousFlagInEachForm) {
  for (const auto& [words, is_on] :
       {std::pair{"=false", false}, {" false", false}, {" true", true}, {"=1", true}, {"", true}}) {
    const Finished done = start(1, arguments() + " --rendezvous-protocol" + words);
    EXPECT_THAT(done.output, HasSubstr(is_on ? "(21814 ns)" : "(5230 ns)")) << words;
  }
}

TEST_F(ProgramRun, HoldsNoFileOpenPerNpu) {
  network("Switch", "300", "50", "100").everyone_runs({compute(1, 1)});
  EXPECT_EQ(run_shell(folder, "ulimit -n 32 && " + orrery_on(1) + "run " + arguments()).exit_code, 0);
}

}  // namespace orrery::test
