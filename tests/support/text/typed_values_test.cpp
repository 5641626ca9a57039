// Values as people type them.
#include "engine/time_text.h"
#include "support/text/quantities.h"
#include "support/text/text.h"
#include "support/units.h"
#include "support/warnings.h"
#include "tests/helpers/scenarios.h"

namespace orrery::test {
namespace {

Value typed(const std::string& text) { return parse_yaml("key: " + text, "typed.yml").entries()[0]; }

template <class Read>
Texts doubts_about(const std::string& text, Read read) {
  Warnings warnings;
  const WarningScope scope(warnings);
  read(typed(text));
  return warnings.all();
}

const std::string eight_npus = leaf_spine("leaves: 2, npus-per-leaf: 4", "analytical");
const std::string small_all_reduce = "{phases: [{collective: all-reduce, size: 8KB}]}";

}  // namespace

TEST(TypedValues, LinksGoByTheirUsualNames) {
  for (const char* text :
       {"400G", "400g", "400 GbE", "400GE", "400GigE", "400Gb", "0.4T", "400000M", "400 Gbits/sec",
        "400\u00a0Gb/s", "400 Gb / s", "400gbps", "50GBps", "50 GBytes/s"}) {
    EXPECT_DOUBLE_EQ(read_bytes_per_ns(typed(text)), 50) << text;
    EXPECT_THAT(doubts_about(text, read_bytes_per_ns), IsEmpty()) << text;
  }
  for (const char* text : {"400", "400GB", "400G/s", "400Gx", "G"})
    EXPECT_THROW(read_bytes_per_ns(typed(text)), InputError) << text;
}

TEST(TypedValues, OtherUnitsAreTakenWhereTheyAreClear) {
  for (const char* text :
       {"2 usec", "2 microseconds", "0.002 msec", "2\u202f\u00b5s", "2e-6 sec", "2000 nanoseconds"})
    EXPECT_EQ(read_duration(typed(text)), Duration::from_ns(2000)) << text;
  for (const char* text : {"400TF", "400 TFLOP", "0.4 PFLOPS/s"})
    EXPECT_DOUBLE_EQ(read_flops(typed(text)), 4e14) << text;
  EXPECT_EQ(read_size(typed("3Mi")), 3 << 20);
  EXPECT_EQ(read_size(typed("8Mbit")), 1'000'000);
  EXPECT_EQ(read_share(typed("1/16")), 0.0625);
  EXPECT_THROW(read_size(typed("256M")), InputError);
  EXPECT_THROW(read_share(typed("0/0")), InputError);
}

TEST(TypedValues, AnAmbiguousOneKeepsItsReadingAndGetsAWarning) {
  EXPECT_EQ(read_size(typed("256Mb")), 256'000'000);
  EXPECT_THAT(doubts_about("256Mb", read_size),
              ElementsAre(HasSubstr("256MB for bytes or 256Mbit for bits")));
  EXPECT_THAT(doubts_about("256MB", read_size), IsEmpty());
  EXPECT_EQ(read_bytes_per_ns(typed("400GBPS")), 400);
  EXPECT_THAT(doubts_about("400GBPS", read_bytes_per_ns), ElementsAre(HasSubstr("read as bytes")));
  EXPECT_THAT(doubts_about("400gb/s", read_bytes_per_ns), ElementsAre(HasSubstr("read as bits")));
  EXPECT_THAT(doubts_about("3350G", read_rate_quoted_in_bytes),
              ElementsAre(HasSubstr("write 3350GB/s for bytes")));
  EXPECT_THAT(doubts_about("1", read_small_share), ElementsAre(HasSubstr("write 1% or 100%")));
}

TEST(TypedValues, OneToSevenStaysFatUplinksAndNamesSevenToOne) {
  const auto run = [](const std::string& ratio) {
    return run_scenario(leaf_spine("leaves: 2, npus-per-leaf: 7, spines: 1, oversubscription: " + ratio),
                        "{phases: [{flows: shift, distance: 7, size: 4MB}]}");
  };
  const Results fat = run("1:7");
  EXPECT_THAT(fat.last_finish(), near(4e6, 0.1));
  EXPECT_THAT(fat.warnings(), ElementsAre(AllOf(HasSubstr("scenario.yml:1"), HasSubstr("7:1"))));
  const Results thin = run("7:1");
  EXPECT_THAT(thin.last_finish(), near(28e6, 0.05));
  EXPECT_THAT(thin.warnings(), IsEmpty());
}

TEST(TypedValues, AstraSimsKeysTakeUnits) {
  const auto finish = [](const std::string& keys) {
    return run_scenario(eight_npus, small_all_reduce, "system: {" + keys + "}").last_finish();
  };
  EXPECT_EQ(finish("local-mem-bw: 16Gb/s, endpoint-delay: 1us"),
            finish("local-mem-bw: 2, endpoint-delay: 1000"));
  EXPECT_EQ(finish("model-shared-bus: on, L: 2us, o: 0.1us"),
            finish("model-shared-bus: on, L: 2000, o: 100"));

  Study study;
  study.network("FullyConnected", "2", "8Gb/s", "1us").traces({{send(1, 1, 5000)}, {receive(1, 0, 5000)}});
  EXPECT_EQ(study.run().last_finish(), 6000);
}

TEST(TypedValues, Windows1252IsDecodedWithAWarning) {
  const Results results = run_scenario(eight_npus, "{name: Mo\xe9 \x80, phases: [{compute: 3\xb5s}]}");
  EXPECT_THAT(results.texts.at("jobs/name"), ElementsAre("Mo\u00e9 \u20ac"));
  EXPECT_EQ(results.last_finish(), 3000);
  EXPECT_THAT(results.warnings(), ElementsAre(HasSubstr("scenario.yml:2: is not UTF-8")));
  EXPECT_THAT(run_scenario(eight_npus, "{name: Mo\u00e9, phases: [{compute: 3us}]}").warnings(), IsEmpty());
}

TEST(TypedValues, OnlyAPlausibleNameIsSuggested) {
  const std::vector<std::string_view> types = {"leaf-spine", "fat-tree", "rail-optimised", "torus", "mesh"};
  for (const auto& [given, meant] : {std::pair{"tours", "torus"},
                                     {"leafspin", "leaf-spine"},
                                     {"rail", "rail-optimised"},
                                     {"clos", ""},
                                     {"star", ""},
                                     {"hypercube", ""}})
    EXPECT_EQ(likely_meant(given, types), meant) << given;
  EXPECT_THAT(scenario_fault("topology: {type: clos}", small_all_reduce),
              AllOf(HasSubstr("leaf-spine, fat-tree"), Not(HasSubstr("did you mean"))));
  EXPECT_THAT(scenario_fault(leaf_spine("leaves: 2, npus-per-server: 4"), small_all_reduce),
              HasSubstr("lacks the key 'npus-per-leaf'"));
  EXPECT_THAT(scenario_fault(eight_npus + ", colour: red", small_all_reduce),
              HasSubstr("those that apply here are backend, topology, routing"));
}

TEST(Units, ReadAsPeopleWriteThem) {
  EXPECT_EQ(format_nanoseconds(22'542'848), "22.54 ms");
  EXPECT_EQ(format_nanoseconds(500), "500 ns");
  EXPECT_EQ(format_nanoseconds(9e13), "90000 s");
  EXPECT_EQ(format_count(8'380'416), "8.38 million");
  EXPECT_EQ(format_bytes(Bytes{256} << 20), "256 MiB");
}

}  // namespace orrery::test
