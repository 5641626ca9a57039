#include "partitions/partitioner.h"

#include <fmt/core.h>

#include "network/topology/dimension_topology.h"
#include "network/topology/graph/graph_topology.h"
#include "partitions/stretches.h"
#include "partitions/switch_placer.h"
#include "tests/helpers/study.h"
#include "tests/helpers/world.h"

namespace orrery::test {

namespace {

ExpectedLoad even_load(NpuId npus) { return {even_stretches(npus), {1}}; }

}  // namespace

TEST(Partitioner, SpreadsEachCohortOverAllRanks) {
  const DimensionTopology topology({{Shape::switched, 4, {1, 1}}, {Shape::switched, 12, {1, 1}}});
  ExpectedLoad load{{}, {0.001, 1, 50}};
  load.cohorts.append(2, 8);
  load.cohorts.append(1, 16);
  load.cohorts.append(0, 24);
  const Stretches partition = partition_nodes(topology, 2, load);
  EXPECT_NEAR(imbalance_of(partition, 2, load), 1, 0.001);
  for (NpuId npu = 0; npu < 48; ++npu) EXPECT_EQ(partition.rank_of(npu), partition.rank_of(npu - npu % 4));
}

TEST(Partitioner, CutsAGraphAtItsSlowLinks) {
  // Sixteen hosts are dealt round four leaves; the links to the spine are the long ones.
  std::string text = "21 5 20\n16 17 18 19 20\n";
  for (int host = 0; host < 16; ++host) text += fmt::format("{} {} 100Gbps 100ns 0\n", host, 16 + host % 4);
  for (int leaf = 16; leaf < 20; ++leaf) text += fmt::format("{} 20 100Gbps 5us 0\n", leaf);
  const Scratch folder;
  const GraphTopology topology(read_graph_file(folder.write("graph.txt", text)));
  const Stretches partition = partition_nodes(topology, 2, even_load(16));
  for (NpuId host = 0; host < 16; ++host)
    EXPECT_EQ(partition.rank_of(host), partition.rank_of(16 + host % 4));
  EXPECT_EQ(imbalance_of(partition, 2, even_load(16)), 1);
}

TEST(Partitioner, KeepsServersWholeAndBalancesRanks) {
  const DimensionTopology topology({{Shape::switched, 8, {1, 1}}, {Shape::switched, 100, {1, 1}}});
  Stretches partition = partition_nodes(topology, 3, even_load(800));
  place_switches(world(), topology, 3, partition);
  std::array<int, 3> npus{};
  for (NpuId npu = 0; npu < topology.npu_count(); ++npu) {
    ++npus.at(partition.rank_of(npu));
    EXPECT_EQ(partition.rank_of(npu), partition.rank_of(topology.port(npu, 0).peer));
  }
  EXPECT_THAT(npus, ElementsAre(272, 264, 264));
}

TEST(Partitioner, SpreadsEventsEvenly) {
  Study study;
  study.network("Switch", "30", "50", "500").backend("congestion").everyone_runs({all_reduce(1, 1 << 20)});
  const Results results = study.run_in_parallel();
  EXPECT_THAT(results["run/events_per_rank"], Each(results.total("run/events_per_rank") / world().size()));
}

TEST(PartitionFile, IsRefusedWithItsLine) {
  Study study;
  study.mesh(2).everyone_runs({compute(1, 1)});
  study.inputs.partition = study.folder.write("ranks.txt", "0\n# the second NPU\n64\n");
  EXPECT_THAT([&] { study.run_in_parallel(); },
              testing::ThrowsMessage<std::exception>(HasSubstr("ranks.txt:3: '64'")));
}

}  // namespace orrery::test
