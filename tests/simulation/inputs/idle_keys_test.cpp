// No key is accepted and then ignored without a word.
#include "tests/helpers/scenarios.h"

namespace orrery::test {
namespace {

const std::string two_flows = "{phases: [{flows: shift, size: 20KB}]}";

std::string with_packet_keys(const std::string& keys) {
  return leaf_spine("leaves: 2, npus-per-leaf: 2", "packet") + ", packet: {" + keys + "}";
}

}  // namespace

// The table that the reader goes by is checked against what the controllers really do.
TEST(IdleKeys, AControllersKeyEitherChangesTheResultsOrGetsAWarning) {
  const std::string job = "{phases: [{flows: incast, size: 600KB}]}";
  for (const std::string controller : {"none", "dcqcn", "hpcc", "hpcc-pint", "timely", "dctcp"}) {
    const bool heeds_marks = controller == "dcqcn" || controller == "dctcp";
    const auto run = [&](const std::string& control) {
      const std::string keys =
          fmt::format("mtu: 1000, window: none, congestion-control: {}, control: {{{}}}{}", controller,
                      control, heeds_marks ? ", ecn: {min: 5KB, max: 20KB}" : "");
      return Study().scenario(scenario_of(with_packet_keys(keys), job)).run_alone();
    };
    const Results plain = run("");
    EXPECT_THAT(plain.warnings(), IsEmpty());
    for (const char* key :
         {"min-rate: 9GB/s", "increase: 50MB/s", "fast-increase: 300MB/s", "gain: 50%", "alpha-period: 5us",
          "decrease-period: 40us", "increase-period: 10us", "target-load: 70%"}) {
      const Results changed = run(key);
      const bool has_effect = changed["flows/fct_ns"] != plain["flows/fct_ns"];
      EXPECT_EQ(changed.warnings().size(), has_effect ? 0 : 1) << controller << ", " << key;
    }
  }
}

TEST(IdleKeys, ThoseOfThePacketBackendAreNamed) {
  for (const auto& [keys, mention] :
       {std::pair{"congestion-control: timely, ecn: {min: 1KB, max: 2KB}", "'ecn' has no effect"},
        {"transport: tcp, ecn: on", "'ecn' has no effect"},
        {"ecn: off, control: {gain: 50%}", "'control' has no effect"},
        {"pfc: off, headroom: 5", "'headroom' has no effect"},
        {"pfc: on, buffer: unlimited", "'pfc' has no effect"},
        {"congestion-control: hpcc, load-balancing: spray", "not to be trusted"}}) {
    EXPECT_THAT(run_scenario(with_packet_keys(keys), two_flows).warnings(), ElementsAre(HasSubstr(mention)))
        << keys;
  }
}

TEST(IdleKeys, ThoseOfJobsFaultsAndTheSystemAreNamed) {
  const std::string network = leaf_spine("leaves: 2, npus-per-leaf: 2");
  const auto warns_of = [](const std::string& key) {
    return ElementsAre(HasSubstr("'" + key + "' has no effect"));
  };
  EXPECT_THAT(run_scenario(network, "{jitter: 5%, phases: [{flows: shift, size: 1KB}]}").warnings(),
              warns_of("jitter"));
  EXPECT_THAT(
      run_scenario(network, "{phases: [{collective: all-reduce, size: 1KB, priority: 2}]}").warnings(),
      warns_of("priority"));
  EXPECT_THAT(
      run_scenario(network + ", faults: [{node: spine 0, speed: 0%, avoid: no}]", two_flows).warnings(),
      warns_of("avoid"));
  EXPECT_THAT(run_scenario(network, two_flows, "system: {peak-perf: 900, replay-only: off}").warnings(),
              warns_of("peak-perf"));
}

TEST(IdleKeys, AGraphsErrorRatesNeedPackets) {
  Study study;
  study.folder.write("lossy.txt", "3 1 2\n2\n0 2 8Gbps 1us 0.01\n1 2 8Gbps 1us 0\n");
  study.scenario(scenario_of("topology: {type: graph, file: lossy.txt}", two_flows));
  EXPECT_THAT(study.backend("congestion").run().warnings(), ElementsAre(HasSubstr("error rates")));
  EXPECT_THAT(study.backend("packet").run().warnings(), IsEmpty());
}

}  // namespace orrery::test
