#include <fmt/core.h>

#include "tests/helpers/study.h"

namespace orrery::test {
namespace {

std::string widened(const std::string& text, bool is_big_endian) {
  std::string wide;
  for (const char letter : text)
    wide += is_big_endian ? std::string{'\0', letter} : std::string{letter, '\0'};
  return wide;
}

std::string with_line_ends(const std::string& text, const std::string& ending) {
  std::string result;
  for (const char letter : text) result += letter == '\n' ? ending : std::string(1, letter);
  return result;
}

}  // namespace

class TextInput : public testing::Test, protected Study {
 protected:
  TextInput() {
    network("Ring, Switch", "2, 4", "50, 25", "100, 500")
        .system("\n\"preferred-dataset-splits\": 2,\n" +
                implementation(CollectiveKind::all_reduce, "ring, doubleBinaryTree"))
        .everyone_runs({all_reduce(1, 1 << 20)});
  }

  std::string fault_with(const std::string& name, const std::string& text) {
    const std::string original = folder.read(name);
    folder.write(name, text);
    std::string message = fault();
    folder.write(name, original);
    return message;
  }
};

TEST_F(TextInput, EncodingsAndLineEndsDoNotMatter) {
  const Results clean = run();
  for (const char* name : {"network.yml", "system.json"}) {
    const std::string text = folder.read(name);
    for (const std::string& variant :
         {"\xef\xbb\xbf" + text, "\xff\xfe" + widened(text, false), "\xfe\xff" + widened(text, true),
          widened(text, false), with_line_ends(text, "\r\n"), with_line_ends(text, "\r")}) {
      folder.write(name, variant);
      EXPECT_THAT(run().differences(clean), IsEmpty());
    }
  }
}

TEST_F(TextInput, CaseQuotesAndOldSpellingsDoNotMatter) {
  const Results clean = run();
  folder.write("network.yml",
               "Topology: [ring, SWITCH]\nNPUS_COUNT: ['2', 4.0]\nbandwidth: [\"50\", 2.5e1]\n"
               "latency:\n- 100\n- ' 500'\n");
  system(R"("Preferred_Dataset_Splits": "2", "all-reduce-implementation": "Ring_doubleBinaryTree")");
  const Results results = run();
  EXPECT_THAT(results.differences(clean), IsEmpty());
  EXPECT_THAT(results.warnings(), IsEmpty());
}

TEST_F(TextInput, AScalarIsAListOfOne) {
  const Results clean = network("Ring", "8", "50", "100")
                            .system(implementation(CollectiveKind::all_reduce, "halvingDoubling"))
                            .run();
  folder.write("network.yml", "topology: Ring\nnpus_count: 8\nbandwidth: 50\nlatency: 100\n");
  EXPECT_THAT(system(R"("all-reduce-implementation": "halving_doubling")").run().differences(clean),
              IsEmpty());
}

TEST_F(TextInput, AnUnknownKeyGetsTheNearestKnownOne) {
  system("\n\"endpoint-dealy\": 5");
  EXPECT_THAT(run().warnings(),
              Contains(AllOf(HasSubstr("system.json:2: 'endpoint-dealy'"), HasSubstr("'endpoint-delay'"))));
}

TEST_F(TextInput, FaultsNameTheFileTheLineAndTheMend) {
  const auto network_with = [&](const char* sizes, const char* bandwidth) {
    return fault_with(
        "network.yml",
        fmt::format("topology: [Ring, Ring]\nnpus_count: [{}]\nbandwidth: [1, {}]\nlatency: [1, 1]", sizes,
                    bandwidth));
  };
  EXPECT_THAT(network_with("2", "1"), HasSubstr("network.yml:2: 'npus_count' has 1 value"));
  EXPECT_THAT(network_with("2, 4", "0"), HasSubstr("network.yml:3: 'bandwidth' is 0; give a number above 0"));
  EXPECT_THAT(network_with("2, 4", ".nan"), HasSubstr("network.yml:3:"));
  EXPECT_THAT(network_with("2, 4.5", "1"), HasSubstr("whole number"));
  EXPECT_THAT(fault_with("system.json", "{\n\"endpoint-delay\": 1"),
              HasSubstr("system.json:2: is not valid JSON"));
  EXPECT_THAT(fault_with("system.json", R"({"all-gather-implementation": ["rinng"]})"),
              HasSubstr("'rinng'; did you mean 'ring'"));
  EXPECT_THAT(fault_with("system.json", R"({"all-gather-implementation": "ring_ring_ring"})"),
              HasSubstr("2 dimensions"));
  EXPECT_THAT(fault_with("system.json", ""), HasSubstr("is empty"));
  EXPECT_THAT(groups("{\"1\": [0,\n8]}").fault(), HasSubstr("groups.json:2:"));
}

TEST_F(TextInput, InputPastTheLimitsIsRefused) {
  EXPECT_THAT(
      fault_with("network.yml",
                 "topology: [Ring, Ring]\nnpus_count: [65536, 65536]\nbandwidth: [1, 1]\nlatency: [1, 1]"),
      HasSubstr("limit of 16777216 NPUs"));
  for (const char* name : {"network.yml", "system.json"}) {
    EXPECT_THAT(fault_with(name, std::string(40, '[') + std::string(40, ']')), HasSubstr("nests deeper"));
    EXPECT_THAT(fault_with(name, std::string(1'000'000, '[')), HasSubstr("nests deeper"));
  }
  std::string laughs = "a0: &a0 [x, x, x, x, x, x, x, x]\n";
  for (int i = 1; i < 12; ++i)
    laughs += fmt::format("a{0}: &a{0} [*a{1}, *a{1}, *a{1}, *a{1}, *a{1}, *a{1}, *a{1}, *a{1}]\n", i, i - 1);
  EXPECT_THAT(fault_with("network.yml", laughs), HasSubstr("aliases expand"));
}

}  // namespace orrery::test
