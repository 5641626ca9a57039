#include <filesystem>

#include "tests/helpers/dice.h"
#include "tests/helpers/process.h"
#include "tests/helpers/scenarios.h"

namespace orrery::test {

class ProgramResume : public testing::Test, protected Study {
 protected:
  ProgramResume() { use("congestion", 3); }

  void use(const std::string& backend, int steps, decltype(leaf_spine) fabric = leaf_spine) {
    scenario(scenario_of(fabric("leaves: 4, npus-per-leaf: 4", backend),
                         fmt::format("{{steps: {}, phases: [{{compute: 20us, jitter: 10%}}, "
                                     "{{collective: all-to-all, size: 64KB}}]}}",
                                     steps)));
  }
  Finished start(int ranks, const std::string& words) { return run_shell(folder, orrery_on(ranks) + words); }
  Results results(const std::string& name = "results.h5") { return read_results(folder.path(name)); }

  /// Starts the program, and runs `action` once there is a new checkpoint. `$program` and `$ranks` are
  /// process ids.
  Finished interrupt(int ranks, const std::string& words, const std::string& action) {
    return run_shell(
        folder,
        fmt::format("touch mark; {}{} & job=$!; "
                    "while ! [ state -nt mark ] && kill -0 $job; do sleep 0.005; done; "
                    "program=$(pgrep -P $job); ranks=$(pgrep -P $program || echo $program); {}; wait $job",
                    orrery_on(ranks), words, action));
  }

  void expect_refusal(const std::string& words, const std::string& mention) {
    const Finished done = start(1, words);
    EXPECT_EQ(done.exit_code, 2) << words;
    EXPECT_THAT(done.errors, HasSubstr(mention));
  }

  void expect_stored_results(const std::string& checkpoint, const std::string& unbroken) {
    const std::string fixtures = ORRERY_SOURCE "/tests/fixtures/";
    const Finished done =
        start(2, fmt::format("resume {}{}.checkpoint --output results.h5", fixtures, checkpoint));
    ASSERT_EQ(done.exit_code, 0) << done.errors;
    expect_results_of(checkpoint, unbroken);
  }

  /// Later releases may add datasets.
  void expect_results_of(const std::string& checkpoint, const std::string& unbroken) {
    const Results stored = read_results(ORRERY_SOURCE "/tests/fixtures/" + unbroken + ".h5");
    const Results resumed = results();
    for (const auto& [dataset, values] : stored.integers) {
      EXPECT_TRUE(dataset.starts_with("run/") || resumed[dataset] == values) << checkpoint << ": " << dataset;
    }
  }

  const std::string run_words = "run --scenario scenario.yml --checkpoint state ";
};

TEST_F(ProgramResume, RunsKilledAtRandomMomentsEndAsUnbrokenOnes) {
  Dice dice(1);
  int kills = 0;
  for (const auto& [backend, steps] :
       {std::pair{"analytical", 4000}, {"congestion", 2000}, {"flow", 2000}, {"packet", 400}, {"flit", 80}}) {
    use(backend, steps, wide_leaf_spine);
    ASSERT_EQ(start(1, "run --scenario scenario.yml --output unbroken.h5").exit_code, 0);
    const auto kill = [&] {
      return fmt::format("sleep 0.0{}; kill -KILL $(echo $ranks | cut -d' ' -f1)", dice.below(4));
    };
    kills += interrupt(1, run_words + "--checkpoint-every 0.01", kill()).exit_code != 0 ? 1 : 0;
    kills += interrupt(2, "resume state --checkpoint-every 0.01", kill()).exit_code != 0 ? 1 : 0;
    const Finished done = start(3, "resume state --output resumed.h5");
    ASSERT_EQ(done.exit_code, 0) << done.errors;
    EXPECT_THAT(results("resumed.h5").differences(results("unbroken.h5")), IsEmpty()) << backend;
  }
  // On a fast machine, a run may end before its kill.
  EXPECT_GE(kills, 4);
}

TEST_F(ProgramResume, SignalsAndTheWallLimitSaveAndExitFour) {
  use("congestion", 50'000);
  EXPECT_EQ(interrupt(1, run_words + "--checkpoint-every 0.01", "kill -TERM $program").exit_code, 4);
  EXPECT_EQ(interrupt(2, "resume state --checkpoint-every 0.01", "kill -USR1 $program").exit_code, 4);
  const Finished done = start(2, "resume state --wall-limit 0.05");
  EXPECT_EQ(done.exit_code, 4);
  EXPECT_EQ(occurrences(done.output, "'orrery resume' goes on"), 1);
  EXPECT_FALSE(std::filesystem::exists(folder.path("results.h5")));
}

TEST_F(ProgramResume, ALimitOnSimulatedTimeGivesPartialResults) {
  EXPECT_THAT(start(1, run_words + "--until 150us --output one.h5").output, HasSubstr("PARTIAL"));
  EXPECT_EQ(start(3, run_words + "--until 150us").exit_code, 0);
  const Results partial = results();
  EXPECT_THAT(partial.differences(results("one.h5")), IsEmpty());
  EXPECT_THAT(partial.finish(), Each(150'000));
  EXPECT_THAT(partial["npus/finished"], Each(0));
  EXPECT_THAT(partial["jobs/steps"], ElementsAre(1));
  EXPECT_THAT(start(2, "resume state").output, AllOf(HasSubstr("3 steps"), Not(HasSubstr("PARTIAL"))));
}

TEST_F(ProgramResume, RefusesWhatItCannotTrust) {
  ASSERT_EQ(start(1, run_words + "--until 50us").exit_code, 0);
  const std::string whole = folder.read("state");
  folder.write("cut", whole.substr(0, whole.size() / 2));
  folder.write("flipped", std::string(whole).replace(whole.size() / 2, 3, "xyz"));
  folder.write("newer", "Orrery checkpoint, format 99\n");
  expect_refusal("resume cut", "is damaged");
  expect_refusal("resume flipped", "is damaged");
  expect_refusal("resume newer", "later release");
  expect_refusal("resume results.h5", "is not a checkpoint");
  expect_refusal("resume state --until 10us", "later --until");
  expect_refusal("run --scenario scenario.yml --wall-limit 5", "need --checkpoint");
  expect_refusal("run --scenario scenario.yml --checkpoint absent/state", "cannot be written");
  use("congestion", 4);
  expect_refusal("resume state", "scenario.yml: has changed");

  mesh(2).everyone_runs({compute(1, 3)});
  ASSERT_EQ(start(1, "run --checkpoint state --until 1us " + arguments()).exit_code, 0);
  everyone_runs({compute(1, 4)});
  expect_refusal("resume state", "w.0.et: has changed");
}

TEST_F(ProgramResume, FilesOfEveryFormatStillOpen) {
  for (const std::string name :
       {"format-1/analytical", "format-1/congestion", "format-1/packet", "format-1/flit", "format-2/settings",
        "format-2/segments", "format-3/congestion", "format-3/packet"})
    expect_stored_results(name, name);
}

TEST_F(ProgramResume, EveryPartResumesFromBytesAndFromNamedFields) {
  for (const std::string name : {"analytical", "congestion", "flit", "dcqcn", "hpcc", "tcp", "datagram"}) {
    expect_stored_results("format-3/parts-" + name, "format-4/" + name);
    expect_stored_results("format-4/" + name, "format-4/" + name);
  }
}

TEST_F(ProgramResume, FlowsResumeFromTheirFirstRelease) {
  for (const std::string name : {"format-4/flow", "format-4/flow-in-server"})
    expect_stored_results(name, name);
}

TEST_F(ProgramResume, AutoOnAPresetUnderAProfileAndOutages) {
  expect_stored_results("format-4/auto", "format-4/auto");
}

// The switches take part only if `auto` would choose them, so a release that would not must still finish
// this.
TEST_F(ProgramResume, AutoWithAnInNetworkCollectiveUnderWay) {
  expect_stored_results("format-4/auto-in-network", "format-4/auto-in-network");
}

// The constants of kernels may be fitted anew, which moves the times but nothing else.
TEST_F(ProgramResume, TrainingJobsResumeFromTheirFirstRelease) {
  const std::string fixture = ORRERY_SOURCE "/tests/fixtures/format-4/training";
  const Finished done = start(2, "resume " + fixture + ".checkpoint --output results.h5");
  ASSERT_EQ(done.exit_code, 0) << done.errors;
  const Results stored = read_results(fixture + ".h5");
  EXPECT_EQ(results()["npus/bytes_sent"], stored["npus/bytes_sent"]);
  for (const char* column : {"training/step_ns", "training/compute_ns", "training/data_ns"}) {
    for (const int job : {0, 1})
      EXPECT_THAT(results()[column][job], near(static_cast<double>(stored[column][job]), 0.02)) << column;
  }
}

// Likewise. The checkpoint holds a full cache, shared prefixes, and caches on their way.
TEST_F(ProgramResume, ServingJobsResumeFromTheirFirstRelease) {
  const std::string fixture = ORRERY_SOURCE "/tests/fixtures/format-4/serving";
  const Finished done = start(2, "resume " + fixture + ".checkpoint --output results.h5");
  ASSERT_EQ(done.exit_code, 0) << done.errors;
  const Results stored = read_results(fixture + ".h5");
  for (const char* column : {"requests/outcome", "requests/input_tokens", "requests/output_tokens"})
    EXPECT_EQ(results()[column], stored[column]) << column;
  for (const char* column : {"serving/ttft_mean_ns", "serving/latency_mean_ns"}) {
    for (const int job : {0, 1})
      EXPECT_THAT(results()[column][job], near(static_cast<double>(stored[column][job]), 0.05)) << column;
  }
}

TEST_F(ProgramResume, UltraEthernetWithTriggersAndTrafficClasses) {
  for (const std::string name : {"format-4/uet-nscc", "format-4/uet-rccc"}) expect_stored_results(name, name);
}

TEST_F(ProgramResume, TextWorkloadsResumeFromTheirFirstRelease) {
  expect_stored_results("format-4/layers", "format-4/layers");
}

// The checkpoints hold the mice's reports, or their orders to stop, on their way.
TEST_F(ProgramResume, MiceStopOnTimeWithAndWithoutTheirTree) {
  for (const std::string name : {"direct-reports", "direct-orders", "tree-reports", "tree-orders"})
    expect_stored_results("format-4/mice-" + name, "format-4/mice");
  ASSERT_EQ(start(1, "resume " ORRERY_SOURCE "/tests/fixtures/format-4/mice-direct-reports.checkpoint "
                     "--until 25us --checkpoint state --output results.h5")
                .exit_code,
            0);
  ASSERT_EQ(start(3, "resume state").exit_code, 0);
  expect_results_of("state", "format-4/mice");
}

// The overloads that are still to end cost what this release makes of them.
TEST_F(ProgramResume, OverloadedFlowsResumeFromTheirFirstRelease) {
  for (const auto& [name, saved_at_ns] : {std::pair{"flow-lanes", 150'000}, {"flow-strands", 600'000}}) {
    const std::string fixture = std::string(ORRERY_SOURCE "/tests/fixtures/format-4/") + name;
    const Finished done = start(2, "resume " + fixture + ".checkpoint --output results.h5");
    ASSERT_EQ(done.exit_code, 0) << done.errors;
    const Results stored = read_results(fixture + ".h5");
    const Results resumed = results();
    for (const auto& [dataset, values] : stored.integers) {
      if (dataset.starts_with("run/")) continue;
      SCOPED_TRACE(std::string(name) + ": " + dataset);
      ASSERT_EQ(resumed[dataset].size(), values.size());
      const bool holds_instants = dataset.ends_with("/start_ns") || dataset.ends_with("/end_ns");
      for (std::size_t i = 0; i < values.size(); ++i) {
        const bool is_settled = !dataset.ends_with("_ns") || (holds_instants && values[i] < saved_at_ns);
        EXPECT_TRUE(!is_settled || resumed[dataset][i] == values[i]) << i;
      }
    }
    for (std::size_t npu = 0; npu < stored.finish().size(); ++npu)
      EXPECT_THAT(resumed.finish()[npu], near(static_cast<double>(stored.finish()[npu]), 0.02)) << name;
    // The first job stays within its server, on lanes.
    EXPECT_TRUE(std::equal(stored.finish().begin(), stored.finish().begin() + 4, resumed.finish().begin()));
  }
}

TEST_F(ProgramResume, ARunFromFormatOneKeepsItsWindowThroughLaterCheckpoints) {
  const std::string stored = ORRERY_SOURCE "/tests/fixtures/format-1/fast-uplinks";
  ASSERT_EQ(start(1, "resume " + stored + ".checkpoint --until 150us --checkpoint state --output results.h5")
                .exit_code,
            0);
  ASSERT_EQ(start(2, "resume state").exit_code, 0);
  EXPECT_EQ(results()["flows/fct_ns"], read_results(stored + ".h5")["flows/fct_ns"]);
}

TEST_F(ProgramResume, DctcpFromFormatTwoTurnsItsRateIntoAWindow) {
  const Finished done =
      start(2, "resume " ORRERY_SOURCE "/tests/fixtures/format-2/dctcp.checkpoint --output results.h5");
  EXPECT_THAT(done.errors, HasSubstr("began under an earlier release"));
  // Two steps of 4 MB into a link of 10 GB/s.
  EXPECT_THAT(results().last_finish(), AllOf(testing::Gt(800'000), testing::Lt(900'000)));
}

TEST_F(ProgramResume, TwoHostsOverTcpGiveTheOneRankResults) {
  ASSERT_EQ(start(1, "run --scenario scenario.yml --output one.h5").exit_code, 0);
  const Finished done = run_shell(
      folder, ORRERY_SOURCE "/tests/helpers/two-hosts " ORRERY_PROGRAM " run --scenario scenario.yml");
  constexpr int no_namespaces = 77;
  if (done.exit_code == no_namespaces) GTEST_SKIP() << done.errors;
  ASSERT_EQ(done.exit_code, 0) << done.errors;
  EXPECT_EQ(results().attributes.at("run@ranks"), 4);
  EXPECT_THAT(results().differences(results("one.h5")), IsEmpty());
}

}  // namespace orrery::test
