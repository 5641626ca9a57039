// The figures and the wording are those that ASTRA-sim 518bd51 gives for the same inputs.
#include <filesystem>
#include <regex>

#include "tests/helpers/process.h"
#include "tests/helpers/study.h"

namespace orrery::test {

class ProgramLog : public testing::Test, protected Study {
 protected:
  ProgramLog() {
    Node named = compute(1, 3).with("num_ops", 4'000'000).with("tensor_size", 1000);
    named.name = "attention";
    mesh(2).system(ring).everyone_runs({named, all_reduce(2, 2000, {1}),
                                        compute(3, 1, {1}).with("num_ops", 1000).with("tensor_size", 2000)});
  }

  Finished start(int ranks, const std::string& words) {
    return run_shell(folder, orrery_on(ranks) + arguments() + " " + words);
  }

  Finished start_as(const std::string& name, const std::string& words = "") {
    const std::filesystem::path links = std::filesystem::path(ORRERY_PROGRAM).replace_filename("astra-sim");
    return run_shell(folder, (links / name).string() + " " + arguments() + " " + words);
  }

  static std::string without_stamps(const std::string& log) {
    return std::regex_replace(log, std::regex(R"(\[\d{4}-\d\d-\d\d \d\d:\d\d:\d\d\.\d{3}\] )"), "@");
  }

  const std::string ring = implementation(CollectiveKind::all_reduce, "ring");
};

TEST_F(ProgramLog, StatisticsFollowTheLinesOfAllNpus) {
  EXPECT_THAT(start(2, "").output,
              HasSubstr("sys[1] finished, 5230 cycles, exposed communication 1230 cycles.\n"
                        "sys[0], Wall time: 5230\n"
                        "sys[0], GPU time: 4000\n"
                        "sys[0], Comm time: 2230\n"
                        "sys[0], Total compute-communication overlap: 1000\n"
                        "sys[1], Wall time: 5230\n"));
}

TEST_F(ProgramLog, TheRooflineHasLinesAndColumnsOfItsOwn) {
  system(ring + R"(, "roofline-enabled": 1, "peak-perf": 1, "local-mem-bw": 2)");
  // 4 us at the peak rate, and 1 us at the memory's.
  EXPECT_THAT(start(2, "").output, HasSubstr("sys[1], Compute bound percentage: 79.984%\n"
                                             "sys[1], Average compute utilization: 80.004%\n"
                                             "sys[1], Average memory utilization: 29.994%\n"
                                             "sys[1], Average operation intensity: 3199.460\n"));
  EXPECT_THAT(read_results(folder.path("results.h5")).reals.at("npus/compute_bound"),
              Each(testing::DoubleNear(0.8, 0.001)));
}

TEST_F(ProgramLog, AstraSimsFormatHasItsTagsAndNothingElse) {
  std::string expected =
      "@[system::topology::RingTopology] [info] ring of node 0, id: 0 dimension: local "
      "total nodes in ring: 2 index in ring: 0 offset: 1 total nodes in ring: 2\n";
  for (const char* npu : {"0", "1"}) {
    expected += std::regex_replace(
        "@[workload] [info] sys[#] finished, 5230 cycles, exposed communication 1230 cycles.\n"
        "@[statistics] [info] sys[#]. Post statistics processing start.\n"
        "@[statistics] [info] sys[#]. Post statistics processing end.\n"
        "@[statistics] [info] sys[#], Wall time: 5230\n"
        "@[statistics] [info] sys[#], GPU time: 4000\n"
        "@[statistics] [info] sys[#], Comm time: 2230\n"
        "@[statistics] [info] sys[#], Total compute-communication overlap: 1000\n",
        std::regex("#"), npu);
  }
  expected += "@[system] [warning] Exiting\n";
  for (const int ranks : {1, 2})
    EXPECT_EQ(without_stamps(start(ranks, "--log-format astra-sim").output), expected);
  EXPECT_EQ(occurrences(folder.read("log/log.log"), "[statistics] [info] sys[1], Wall time: 5230\n"), 2);
  EXPECT_TRUE(std::filesystem::exists(folder.path("log/err.log")));
}

TEST_F(ProgramLog, TracedNodesGoToTheLogFileOnly) {
  system(ring + R"(, "trace-enabled": 1)");
  EXPECT_THAT(start(2, "--log-format astra-sim --logging-folder logs").output, Not(HasSubstr("issue")));
  EXPECT_THAT(
      without_stamps(folder.read("logs/log.log")),
      HasSubstr(
          "@[workload] [debug] issue,sys->id=1, tick=0, node->id=1, node->name=attention, node->type=4\n"
          "@[workload] [debug] callback,sys->id=1, tick=3000, node->id=1, node->name=attention, "
          "node->type=4\n"));
}

TEST_F(ProgramLog, TheDefaultFolderIsNotNeeded) {
  folder.write("log", "a file");
  const Finished done = start(1, "--log-format astra-sim");
  EXPECT_EQ(done.exit_code, 0);
  EXPECT_THAT(done.errors, HasSubstr("warning: log/log.log"));
  EXPECT_EQ(start(1, "--log-format astra-sim --logging-folder log").exit_code, 2);
}

TEST_F(ProgramLog, EachOfAstraSimsNamesPicksItsBackend) {
  for (const auto& [name, backend] : {std::pair{"AstraSim_Analytical_Congestion_Unaware", "analytical"},
                                      {"AstraSim_Analytical_Congestion_Aware", "congestion"},
                                      {"AstraSimNetwork", "packet"}}) {
    ASSERT_EQ(start(1, std::string("--output plain.h5 --backend ") + backend).exit_code, 0);
    EXPECT_THAT(start_as(name).output, HasSubstr("] [workload] [info] sys[1] finished"));
    EXPECT_THAT(read_results(folder.path("results.h5")).differences(read_results(folder.path("plain.h5"))),
                IsEmpty());
    EXPECT_THAT(folder.read("log/log.log"), HasSubstr(backend));
  }
}

TEST_F(ProgramLog, UnderThoseNamesAnUnknownOptionGetsAWarning) {
  const Finished done = start_as("AstraSim_Analytical_Congestion_Aware", "--run-name=first");
  EXPECT_EQ(done.exit_code, 0);
  EXPECT_THAT(done.errors, HasSubstr("have no effect: --run-name=first"));
}

TEST_F(ProgramLog, QuotationMarksThatAScriptPassesOnAreDropped) {
  const Finished done =
      start(1, R"(--comm-group-configuration='"empty"' --remote-memory-configuration "'empty'" )"
               R"(--system-configuration='"system.json"')");
  EXPECT_EQ(done.errors, "");
  EXPECT_THAT(done.output, HasSubstr("sys[0] finished, 5230 cycles"));
}

}  // namespace orrery::test
