#include "tests/helpers/study.h"

namespace orrery::test {

class Version1Files : public testing::Test, protected Study {
 protected:
  Version1Files() {
    network("Ring, FullyConnected, Switch", "2, 3, 2", "50, 40, 30", "120, 240, 335")
        .everyone_runs({all_reduce(1, 1 << 20)});
  }

  void hierarchy(const std::string& more_keys = "") {
    inputs.network = folder.write("network.json", R"({"topology-name": "Hierarchical", "dimensions-count": 3,
      "topologies-per-dim": ["Ring", "FullyConnected", "Switch"], "dimension-type": ["N", "N", "P"],
      "units-count": [2, 3, 2], "links-count": [2, 4, 3], "link-bandwidth": [25, 20, 10],
      "link-latency": [100, 200, 300], "nic-latency": [10, 20, 30], "router-latency": [0, 0, 10])" +
                                                      more_keys + "}");
  }
};

TEST_F(Version1Files, GiveTheResultsOfTheirCurrentForms) {
  system(implementation(CollectiveKind::all_reduce, "ring, direct, halvingDoubling") +
         R"(, "endpoint-delay": 3, "preferred-dataset-splits": 4, "intra-dimension-scheduling": "SCF")");
  const Results current = run();
  hierarchy();
  inputs.system = folder.write("system.txt",
                               "endpoint-delay: 3\r\npreferred-dataset-splits:\t4\r\nboost-mode: 0\r\n"
                               "all-reduce-implementation: ring_direct_halvingDoubling\r\n"
                               "intra-dimension-scheduling: smallestFirst\r\n");
  const Results old = run();
  EXPECT_THAT(old.differences(current), testing::IsSubsetOf({"configuration"}));
  EXPECT_THAT(old.warnings(), IsEmpty());
}

TEST_F(Version1Files, WhatIsNotModelledGetsAWarning) {
  hierarchy(R"(, "hbm-scale": [1, 1, 1])");
  system(R"("inter-dimension-scheduling": "roundRobin")");
  EXPECT_THAT(run().warnings(),
              AllOf(Contains(HasSubstr("'hbm-scale' is not modelled")),
                    Contains(HasSubstr("'roundRobin', which is not modelled, so 'baseline'"))));
}

TEST_F(Version1Files, AHierarchyNeedsNoName) {
  hierarchy();
  const Results named = run();
  inputs.settings = {"network.topology-name=null"};
  EXPECT_THAT(run().differences(named), IsEmpty());
}

TEST_F(Version1Files, OtherNetworksAreRefusedWithTheWayToConvertThem) {
  for (const auto& [name, text, mention] :
       {std::tuple{"torus.json", R"({"topology-name": "Torus2D"})", "'Torus2D'"},
        {"garnet.txt", "num-npus: 12\nnum-packages: 6\npackage-rows: 2\n", "Garnet"}}) {
    inputs.network = folder.write(name, text);
    EXPECT_THAT(fault(), AllOf(HasSubstr(name), HasSubstr(mention), HasSubstr("write it as a network YAML")));
  }
}

TEST_F(Version1Files, FaultsNameTheLine) {
  inputs.system = folder.write("system.txt", "endpoint-delay:\nboost-mode: 0\n");
  EXPECT_THAT(fault(), HasSubstr("system.txt:1: 'endpoint-delay:' has no value"));
  folder.write("system.txt", "boost-mode: 0\nendpoint-delay: soon\n");
  EXPECT_THAT(fault(), HasSubstr("system.txt:2: 'endpoint-delay'"));
  system("");
  hierarchy();
  inputs.settings = {"network.links-count=[2, 1, 1]"};
  EXPECT_THAT(fault(), HasSubstr("too low to join the NPUs of dimension 1"));
}

}  // namespace orrery::test
