#include "tests/helpers/process.h"
#include "tests/helpers/scenarios.h"

namespace orrery::test {

class ProgramEstimates : public testing::Test, protected Study {
 protected:
  void send_each(const std::string& size) {
    scenario(scenario_of(leaf_spine("leaves: 2, npus-per-leaf: 4"),
                         fmt::format("{{phases: [{{flows: shift, distance: 4, size: {}}}]}}", size)));
  }
  Finished start(int ranks, const std::string& words) {
    return run_shell(folder, orrery_on(ranks) + words + " --scenario scenario.yml");
  }
};

TEST_F(ProgramEstimates, CheckListsTheBackendsAlikeOnAnyRanks) {
  send_each("1TB");
  const auto table_on = [&](int ranks) {
    const std::string output = start(ranks, "check").output;
    return output.substr(output.find("On one rank"));
  };
  const std::string table = table_on(1);
  EXPECT_THAT(table, AllOf(testing::ContainsRegex("analytical +32 +0\\.0[0-9]+ s +[0-9]+ MiB\n"),
                           testing::ContainsRegex("congestion +120 million +[0-9]+ s "),
                           testing::ContainsRegex("packet +[0-9]+ billion +[0-9]+ min "),
                           testing::ContainsRegex("flit +[0-9]+ billion +[0-9.]+ h ")));
  EXPECT_EQ(table_on(2), table);
}

TEST_F(ProgramEstimates, RunSaysOnceThatItWillBeLong) {
  send_each("1TB");
  const std::string briefly = " --checkpoint state --wall-limit 0.1";
  const Finished begun = start(2, "run --backend packet" + briefly);
  EXPECT_EQ(begun.exit_code, 4);
  EXPECT_THAT(begun.errors,
              testing::ContainsRegex("^orrery: expect about [0-9]+ min and [0-9]+ MiB on one rank"));
  EXPECT_THAT(begun.errors, HasSubstr("; --backend flow also has contention"));
  EXPECT_EQ(occurrences(begun.errors, "expect about"), 1);
  EXPECT_THAT(run_shell(folder, orrery_on(1) + "resume state" + briefly).errors,
              Not(HasSubstr("expect about")));
}

TEST_F(ProgramEstimates, RunSaysNothingIfItWillBeShort) {
  send_each("1TB");
  EXPECT_THAT(start(1, "run --backend analytical").errors, Not(HasSubstr("expect about")));
  EXPECT_THAT(start(1, "run --backend packet --until 1ms").errors, Not(HasSubstr("expect about")));
}

}  // namespace orrery::test
