// Ways in which a run could destroy an input, or its own work.
#include <filesystem>

#include "tests/helpers/process.h"
#include "tests/helpers/scenarios.h"

namespace orrery::test {

class ProgramLostWork : public testing::Test, protected Study {
 protected:
  void use_steps(int steps) {
    scenario(scenario_of(
        leaf_spine("leaves: 4, npus-per-leaf: 4"),
        fmt::format("{{steps: {}, phases: [{{compute: 20us}}, {{collective: all-to-all, size: 64KB}}]}}",
                    steps)));
  }

  void expect_kept(const std::string& words, const std::string& file, int ranks = 1) {
    const std::string before = folder.read(file);
    const Finished done = run_shell(folder, orrery_on(ranks) + words);
    EXPECT_EQ(done.exit_code, 2) << words;
    EXPECT_EQ(occurrences(done.errors, "is an input"), 1) << done.errors;
    EXPECT_EQ(folder.read(file), before) << words;
  }

  /// Sends Ctrl-C's signal to the program, or its launcher, once it has shown progress.
  Finished interrupt(int ranks, const std::string& words) {
    // On a busy machine, the second that mpirun allows by default is too short to save in.
    return run_shell(folder,
                     fmt::format("export OMPI_MCA_odls_base_sigkill_timeout=6; "
                                 "{}{} --progress lines 2>log & job=$!; until grep -qs % log || ! kill -0 "
                                 "$job; do sleep 0.01; done; "
                                 "kill -INT $(pgrep -P $job); wait $job; code=$?; mv log said; exit $code",
                                 orrery_on(ranks), words));
  }
};

TEST_F(ProgramLostWork, NoOutputReplacesAnInput) {
  use_steps(1);
  std::filesystem::create_symlink("scenario.yml", folder.path("alias"));
  expect_kept("run --scenario scenario.yml --output scenario.yml", "scenario.yml", 2);
  expect_kept("run --scenario scenario.yml --output alias", "scenario.yml");
  expect_kept("run --scenario alias --checkpoint ./scenario.yml", "scenario.yml");
  folder.write("log.toml", "[[sink]]\nfilename = 'scenario.yml'\ntruncate = true\n");
  expect_kept("run --scenario scenario.yml --logging-configuration log.toml", "scenario.yml");
  ASSERT_EQ(run_shell(folder, orrery_on(1) + "run --scenario scenario.yml --checkpoint state --until 5us")
                .exit_code,
            0);
  expect_kept("resume state --checkpoint later --output state", "state");
  expect_kept("resume state --output scenario.yml", "scenario.yml");
  expect_kept("timeline results.h5 --output scenario.yml", "scenario.yml");
  expect_kept("report results.h5 --output scenario.yml", "scenario.yml");

  mesh(2).everyone_runs({compute(1, 1)});
  folder.write("ranks.txt", "0\n0\n");
  for (const std::string file : {"w.1.et", "system.json", "ranks.txt"})
    expect_kept("run --partition ranks.txt " + arguments() + " --output " + file, file);
  folder.write("cables.txt", "2 0 1\n0 1 100Gbps 1us 0\n");
  inputs.network = folder.write("ns3.txt", "TOPOLOGY_FILE cables.txt\nFCT_OUTPUT_FILE cables.txt\n");
  expect_kept("run " + arguments(), "cables.txt");

  folder.write(
      "times.csv",
      "nodes,gpus,collective,size_bytes,time_us\n1,4,all_reduce,1024,10\n1,4,all_reduce,1048576,20\n");
  expect_kept("calibrate times.csv --output times.csv", "times.csv");
  expect_kept("calibrate times.csv --predictions times.csv", "times.csv");
}

TEST_F(ProgramLostWork, TwoOutputsCannotShareAFile) {
  use_steps(1);
  EXPECT_THAT(
      run_shell(folder, orrery_on(1) + "run --scenario scenario.yml --checkpoint ./results.h5").errors,
      HasSubstr("is the results file too"));
}

TEST_F(ProgramLostWork, TasksThatMpiHasNotJoinedAreRefused) {
  use_steps(1);
  const auto start = [&](const std::string& environment, int ranks = 1) {
    return run_shell(folder, environment + " " + orrery_on(ranks) + "run --scenario scenario.yml");
  };
  for (const char* launcher : {"SLURM_STEP_NUM_TASKS=2 SLURM_PROCID=1", "PMI_SIZE=4 PMI_RANK=0"}) {
    const Finished done = start(launcher);
    EXPECT_EQ(done.exit_code, 2) << launcher;
    EXPECT_THAT(done.errors, HasSubstr("--mpi=pmix"));
    EXPECT_FALSE(std::filesystem::exists(folder.path("results.h5")));
  }
  EXPECT_EQ(start("SLURM_NTASKS=64 SLURM_PROCID=0").exit_code, 0) << "a batch script";
  EXPECT_EQ(start("SLURM_STEP_NUM_TASKS=2 ORRERY_SEPARATE_TASKS=1").exit_code, 0);
  EXPECT_EQ(start("SLURM_STEP_NUM_TASKS=2", 2).exit_code, 0);
}

TEST_F(ProgramLostWork, CtrlCLeavesEarlierResultsAlone) {
  use_steps(1'000'000);
  folder.write("results.h5", "earlier");
  EXPECT_EQ(interrupt(1, "run --scenario scenario.yml").exit_code, 1);
  EXPECT_THAT(folder.read("said"), HasSubstr("interrupted; earlier results are untouched"));
  EXPECT_EQ(folder.read("results.h5"), "earlier");
}

TEST_F(ProgramLostWork, CtrlCSavesTheCheckpointThatWasAskedFor) {
  use_steps(1'000'000);
  EXPECT_EQ(interrupt(1, "run --scenario scenario.yml --checkpoint state").exit_code, 4);
  const std::string first = folder.read("state");
  // mpirun turns it into SIGTERM, and has an exit code of its own.
  interrupt(2, "resume state");
  EXPECT_NE(folder.read("state"), first);
  EXPECT_EQ(run_shell(folder, orrery_on(1) + "resume state --wall-limit 0.01").exit_code, 4);
}

}  // namespace orrery::test
