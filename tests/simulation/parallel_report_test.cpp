#include "simulation/parallel_report.h"

#include "tests/helpers/process.h"
#include "tests/helpers/scenarios.h"

namespace orrery::test {

TEST(ParallelReport, NamesTheMainCause) {
  const ParallelFigures even{4, 100, 4e6, 0, 1e6, 1e6, 5, 5};
  const auto advice = [&](double ParallelFigures::*figure, double value) {
    ParallelFigures run = even;
    run.*figure = value;
    return explain_poor_parallelism(run);
  };
  EXPECT_THAT(explain_poor_parallelism(even), AllOf(HasSubstr("50%"), HasSubstr("a core of its own")));
  EXPECT_EQ(advice(&ParallelFigures::waiting_seconds, 1), "");
  EXPECT_THAT(advice(&ParallelFigures::events_of_busiest_rank, 2e6), HasSubstr("2.0 times its share"));
  EXPECT_THAT(advice(&ParallelFigures::windows, 1e5), HasSubstr("only 10 events"));
  EXPECT_THAT(advice(&ParallelFigures::critical_events, 2e6), HasSubstr("2.0 at most"));
  EXPECT_THAT(advice(&ParallelFigures::events_sent, 2e6), HasSubstr("50% of the events cross"));
}

TEST(ProgramScaling, SixtyFourRanksAgreeWithOneAndRecordTheirShares) {
  Study study;
  study.scenario(scenario_of(leaf_spine("leaves: 64, npus-per-leaf: 2"),
                             "{phases: [{collective: all-to-all, size: 128KB}]}"));
  const auto run_on = [&](int ranks) {
    EXPECT_EQ(run_shell(study.folder, orrery_on(ranks) + "run --scenario scenario.yml").exit_code, 0);
    return read_results(study.folder.path("results.h5"));
  };
  const Results one = run_on(1);
  const Results many = run_on(64);
  EXPECT_THAT(one.differences(many), IsEmpty());
  const auto events = one["run/events_per_rank"].front();
  EXPECT_EQ(one.attributes.at("run@critical_events"), events);
  EXPECT_THAT(many.attributes.at("run@critical_events"),
              AllOf(testing::Ge(events / 64), testing::Lt(events / 4)));
  EXPECT_THAT(many["run/waiting_ns_per_rank"], AllOf(testing::SizeIs(64), Each(testing::Gt(0))));
  EXPECT_THAT(many["run/peak_bytes_per_rank"], Each(AllOf(testing::Gt(1 << 20), testing::Lt(1 << 30))));
  EXPECT_THAT(many.attributes.at("run@start_up_seconds"),
              AllOf(testing::Gt(0), testing::Lt(many.attributes.at("run@wall_seconds"))));
}

TEST(ProgramScaling, TheBenchmarkChecksPrintsAndPlots) {
  const Scratch folder;
  const Finished done = run_shell(folder, ORRERY_SOURCE "/bench/run strong weak --program " ORRERY_PROGRAM
                                                        " --npus 64 --seconds 0.01 --repeats 1");
  EXPECT_EQ(done.exit_code, 0) << done.errors;
  EXPECT_THAT(done.output, HasSubstr("ranks: 2, NPUs: 64"));
  EXPECT_THAT(folder.read("bench-results/strong.png"), HasSubstr("PNG"));
}

TEST(ProgramScaling, TheBenchmarkRepeatsAStepUntilItIsLongEnough) {
  const Scratch folder;
  folder.write("tiny.yml", scenario_of(leaf_spine("leaves: 4, npus-per-leaf: 4"),
                                       "{steps: 3, phases: [{collective: all-reduce, size: 16MB}]}"));
  const Finished done =
      run_shell(folder, ORRERY_SOURCE "/bench/run footprint steps --program " ORRERY_PROGRAM
                                      " --steps tiny.yml --backends analytical --seconds 0.05 --repeats 1");
  EXPECT_EQ(done.exit_code, 0) << done.errors;
  EXPECT_THAT(done.output, testing::ContainsRegex("tiny, analytical, ranks: 2 +[0-9.]+ MiB"));
  EXPECT_THAT(done.output, testing::ContainsRegex("tiny, analytical +[0-9.]+ times faster on 2"));
  EXPECT_GT(read_results(folder.path("bench-results/results.h5"))["steps/end_ns"].size(), 3);
}

TEST(ProgramScaling, TheBenchmarkComparesFlowsWithPacketsOnDrawnScenarios) {
  const Scratch folder;
  const Finished done =
      run_shell(folder, ORRERY_SOURCE "/bench/run contention --draws 2 --program " ORRERY_PROGRAM);
  EXPECT_EQ(done.exit_code, 0) << done.errors;
  EXPECT_THAT(done.output, testing::ContainsRegex("flow, beyond 20% +[0-2].00 of 2 scenarios"));
  EXPECT_THAT(folder.read("bench-results/drawn-1.yml"), HasSubstr("topology"));
}

}  // namespace orrery::test
