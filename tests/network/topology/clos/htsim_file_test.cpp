#include "network/topology/clos/htsim_file.h"

#include "support/text/text.h"
#include "tests/helpers/htsim.h"

namespace orrery::test {
namespace {

ClosShape shape_of_topo(const std::string& text) {
  Scratch folder;
  return read_htsim_topology(folder.write("fabric.topo", text));
}

}  // namespace

TEST(HtsimTopology, BundlesAndUnequalSpeedsGiveTheSwitchesAbove) {
  const ClosShape shape =
      shape_of_topo("# A comment\nNODES 16\ntiers 3\nPodsize 8  # another\n\n" +
                    topo_tier(0, "Radix_Down 4\nRadix_Up 2\nOversubscribed 2", 200) +
                    topo_tier(1, "Radix_Down 2\nRadix_Up 4", 200) + topo_tier(2, "Radix_Down 4\nBundle 2"));
  EXPECT_THAT((Integers{shape.pods, shape.leaves_per_pod, shape.npus_per_leaf, shape.spines_per_pod,
                        shape.cores_per_spine, shape.spine_links.count}),
              ElementsAre(2, 2, 4, 2, 2, 2));
  EXPECT_EQ(shape.leaf_links.link.bytes_per_ns, 25);
  EXPECT_EQ(shape.spine_links.link.bytes_per_ns, 12.5);
}

TEST(HtsimTopology, APacketPaysForEachSwitchThatItPasses) {
  const std::string topo = "Nodes 8\nTiers 2\nPodsize 8\n" +
                           topo_tier(0, "Radix_Down 4\nRadix_Up 4\nSwitch_Latency_ns 300") +
                           topo_tier(1, "Radix_Down 2\nSwitch_Latency_ns 71");
  Study study;
  const Results results =
      with_htsim_files(study, topo, matrix_of(8, {"0->1 start 0 size 1250", "2->7 start 0 size 1250"}),
                       "backend: analytical")
          .run();
  EXPECT_THAT(results["flows/fct_ns"], ElementsAre(2000 + 300 + 100, 4000 + 2 * 300 + 71 + 100));
}

TEST(HtsimTopology, AFaultNamesItsLineAndItsMend) {
  const std::vector<std::array<std::string, 3>> faults = {
      {"Nodes 8\n", "", "fabric.topo: the header has no Nodes; add it"},
      {"Tiers 2", "Tiers 4", "fabric.topo:2: Tiers is '4'; give a whole number from 2 to 3"},
      {"Tiers 2", "Tiers 3", "Tier 1 has no Radix_Up"},
      {"Podsize 8", "Podsize 4", "fabric.topo:3: Podsize is 4; two tiers are one pod; give 8"},
      {"Podsize 8", "Podsize", "fabric.topo:3: Podsize has no value"},
      {"Podsize 8", "Podsize 8 9", "fabric.topo:3: the word after Podsize's value is '9'; remove it"},
      {"Radix_Down 4", "Radix_Down 3",
       "fabric.topo:7: Radix_Down is 3; give a number that divides the Podsize of 8"},
      {"Radix_Down 4", "Radix 4", "fabric.topo:7: a tier's key is 'Radix'; give Downlink_speed_Gbps,"},
      {"Radix_Up 4", "Radix_Up 2", "fabric.topo:8: Tier 0 has 2 times the capacity down that it has up"},
      {"Radix_Up 4", "Radix_Up 4\nRadix_Up 4", "fabric.topo:9: a key is 'Radix_Up'; line 8 has it already"},
      {"Radix_Down 2", "Radix_Down 4",
       "fabric.topo:12: Radix_Down is 4; a switch of this tier has 2 of tier 0 below it"},
      {"Latency_ns 1000", "Latency_ns 0", "fabric.topo:6: Downlink_Latency_ns is '0'"}};
  for (const auto& fault : faults) {
    EXPECT_THAT([&] { shape_of_topo(replaced(two_leaves_topo, fault[0], fault[1])); },
                testing::ThrowsMessage<InputError>(HasSubstr(fault[2])));
  }
}

}  // namespace orrery::test
