#include "partitions/partitioner.h"

#include "network/topology/dimension_topology.h"
#include "tests/support/study.h"
#include "tests/support/world.h"

namespace orrery::test {

TEST(Partitioner, KeepsServersWholeAndBalancesRanks) {
  const DimensionTopology topology({{Shape::switched, 8, {1, 1}}, {Shape::switched, 100, {1, 1}}});
  const std::vector<std::int32_t> rank_of = partition_nodes(topology, 3, {});
  std::array<int, 3> npus{};
  for (NpuId npu = 0; npu < topology.npu_count(); ++npu) {
    ++npus.at(rank_of[npu]);
    EXPECT_EQ(rank_of[npu], rank_of[topology.port(npu, 0).peer]);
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
