#include "calibration/nccl_time.h"
#include "tests/helpers/process.h"
#include "tests/helpers/scenarios.h"

namespace orrery::test {
namespace {

const std::string csv_header = "gpu,nodes,gpus,collective,size_bytes,time_us\n";

/// A machine with a quick protocol for small messages and a full-rate one for large.
double two_regimes_us(double bytes) { return std::min(8 + bytes / 50e3, 30 + bytes / 200e3); }

double final_error(const Finished& done) {
  const std::string marker = "mean error on held-out rows: ";
  EXPECT_THAT(done.output, AllOf(HasSubstr(marker), testing::EndsWith("%\n"))) << done.errors;
  return std::stod(done.output.substr(done.output.find(marker) + marker.size()));
}

}  // namespace

TEST(ProgramCalibrate, RecoversRegimesOnAnyNumberOfRanks) {
  const Scratch folder;
  std::string csv = csv_header;
  for (const char* kind : {"all_reduce", "all_gather", "reduce_scatter", "alltoall"}) {
    for (int bytes = 1024; bytes <= 1 << 28; bytes *= 2)
      csv += fmt::format("H100,1,4,{},{},{}\n", kind, bytes, two_regimes_us(bytes));
  }
  folder.write("m.csv", csv);
  const Finished one = run_shell(folder, orrery_on(1) + "calibrate m.csv --holdout");
  EXPECT_LT(final_error(one), 2);
  EXPECT_EQ(run_shell(folder, orrery_on(3) + "calibrate m.csv --holdout").output, one.output);
}

TEST(ProgramCalibrate, ReadsMeasurementsFromAPipe) {
  const Scratch folder;
  folder.write(
      "m.csv",
      csv_header +
          "H100,1,4,all_reduce,1024,10\nH100,1,4,all_reduce,65536,11\nH100,1,4,all_reduce,16777216,177\n");
  const Finished piped = run_shell(folder, "cat m.csv | " ORRERY_PROGRAM " calibrate /dev/stdin");
  EXPECT_EQ(piped.exit_code, 0) << piped.errors;
  EXPECT_THAT(piped.output, HasSubstr("fitted to 3 rows"));
}

// The times are of a plain ring, without NCCL's channels.
TEST(ProgramCalibrate, SmallRunsPredictLargerOnes) {
  const Scratch folder;
  std::string csv = csv_header;
  for (const int nodes : {4, 8, 64}) {
    for (int bytes = 1 << 16; bytes <= 1 << 28; bytes *= 4)
      csv += fmt::format("A100,{0},{0},all_gather,{1},{2}\n", nodes, bytes,
                         20 + (nodes - 1) * (5 + bytes / 20e3 / nodes));
  }
  folder.write("m.csv", csv);
  EXPECT_LT(final_error(run_shell(folder, orrery_on(2) + "calibrate m.csv --fit-up-to 8")), 15);
}

TEST(ProgramCalibrate, FindsNcclsConstantsFromSmallRuns) {
  NcclConstants slower;
  slower.in_switch_efficiency = 0.6;
  for (NcclConstants::Costs& costs : slower.costs) {
    costs.step_factor = 2.5;
    costs.efficiency *= 0.8;
  }
  std::string csv = csv_header;
  for (const CollectiveKind kind :
       {CollectiveKind::all_reduce, CollectiveKind::all_gather, CollectiveKind::all_to_all}) {
    for (const double nodes : {2, 4, 32}) {
      for (double bytes = 1 << 13; bytes <= 1 << 29; bytes *= 4) {
        const NcclCall call{kind, bytes, 4 * nodes, nodes, 4, 450, 50, true};
        const double ns =
            closed_form_ns(call, NcclPlan::of(call, NcclExpectation::of(call), slower), slower, 210);
        csv += fmt::format("H100,{},{},{},{},{}\n", nodes, 4 * nodes, name_of(kind), bytes, ns / 1000);
      }
    }
  }
  const Scratch folder;
  folder.write("m.csv", csv);
  const Finished one = run_shell(folder, orrery_on(1) + "calibrate m.csv --fit-up-to 16");
  EXPECT_LT(final_error(one), 5);
  EXPECT_EQ(run_shell(folder, orrery_on(2) + "calibrate m.csv --fit-up-to 16").output, one.output);
}

TEST(ProgramCalibrate, TakesARackForOneDomain) {
  const Scratch folder;
  const auto profile_of = [&](const std::string& gpu, const std::string& options) {
    folder.write("m.csv", csv_header + gpu + ",4,16,all_gather,1000000000,1500\n");
    return run_shell(folder, orrery_on(1) + "calibrate m.csv " + options + " && cat profile.yml");
  };
  EXPECT_THAT(profile_of("GB200", "").output,
              AllOf(HasSubstr("within-server: true"), Not(HasSubstr("across-servers"))));
  EXPECT_THAT(profile_of("GB200", "--gpus-per-domain 4").output, HasSubstr("across-servers"));
  EXPECT_THAT(profile_of("New", "--gpus-per-domain 16").output, Not(HasSubstr("across-servers")));
  EXPECT_THAT(profile_of("New", "--gpus-per-domain 2").errors,
              HasSubstr("no run agrees with --gpus-per-domain"));
}

TEST(ProgramCalibrate, FollowsAStraightLineOnFewServers) {
  const Scratch folder;
  for (const char* kind : {"all_reduce", "all_gather", "reduce_scatter", "alltoall"}) {
    // The fastest are near what the links within a server allow.
    for (const auto& [machine, bytes_per_us] :
         {std::pair{"H100,2,16", 6e3}, {"H100,2,16", 200e3}, {"New,2,16", 47e3}, {"New,4,4", 20e3}}) {
      std::string csv = csv_header;
      for (int bytes = 1 << 14; bytes <= 1 << 28; bytes *= 4)
        csv += fmt::format("{},{},{},{}\n", machine, kind, bytes, 40 + bytes / bytes_per_us);
      folder.write("m.csv", csv);
      EXPECT_LT(final_error(run_shell(folder, orrery_on(1) + "calibrate m.csv --holdout")), 1.5) << csv;
    }
  }
}

TEST(ProgramCalibrate, PrintsWhatItUnderstoodOnce) {
  const Scratch folder;
  folder.write("run.log", "4000000 1000000 float sum -1 200.0 20.00 35.00 0\n");
  const Finished done = run_shell(folder, orrery_on(2) + "calibrate run.log --gpus 8 --nodes 2");
  EXPECT_EQ(occurrences(done.output, "run.log:1: 1 row of all-reduce, on 8 GPUs in 2 nodes"), 1)
      << done.errors;
  EXPECT_THAT(done.output, HasSubstr("the bus bandwidth agrees"));
}

TEST(ProgramCalibrate, TurnsALogIntoAProfileThatAScenarioCanName) {
  Study study;
  std::string log =
      "# Using devices\n#  Rank  0 Group  0 Pid 7 on host-a device  0 [0x07] NVIDIA H100\n"
      "#  Rank  1 Group  0 Pid 7 on host-a device  1 [0x0a] NVIDIA H100\n"
      "#  size  count  type  redop  root  time  algbw  busbw #wrong  time  algbw  busbw #wrong\n";
  for (int bytes = 1024; bytes <= 1 << 28; bytes *= 2)
    log += fmt::format("  {} {} float sum -1 {} 1.0 1.0 0 1.0 1.0 1.0 0\n", bytes, bytes / 4,
                       two_regimes_us(bytes));
  study.folder.write("run.log", log);
  const Finished unnamed = run_shell(study.folder, orrery_on(1) + "calibrate run.log");
  EXPECT_EQ(unnamed.exit_code, 2);
  EXPECT_THAT(unnamed.errors, HasSubstr("give --collective"));
  EXPECT_EQ(run_shell(study.folder, orrery_on(1) + "calibrate run.log --collective all-reduce").exit_code, 0);
  study.scenario(scenario_of(
      "topology: {type: leaf-spine, leaves: 1, npus-per-leaf: 2, bandwidth: 450GB/s, latency: 100ns}",
      "{phases: [{collective: all-reduce, size: 100MB}]}", "system: {profile: profile.yml}"));
  EXPECT_THAT(study.run().last_finish(), near(1000 * two_regimes_us(100e6), 0.01));
}

TEST(ProgramCalibrate, NamesTheLineOfABadRow) {
  const Scratch folder;
  folder.write("m.csv", csv_header + "H100,1,8,all_reduce,1024,fast\n");
  const Finished done = run_shell(folder, orrery_on(2) + "calibrate m.csv");
  EXPECT_EQ(done.exit_code, 2);
  EXPECT_EQ(occurrences(done.errors, "m.csv:2: the time is 'fast'"), 1);
}

}  // namespace orrery::test
