#include "partitions/stretches.h"

#include "network/topology/topology_description.h"
#include "partitions/model.h"
#include "partitions/switch_placer.h"
#include "partitions/traffic_partitioner.h"
#include "simulation/inputs/load_configuration.h"
#include "tests/helpers/dice.h"
#include "tests/helpers/scenarios.h"
#include "tests/helpers/world.h"

namespace orrery::test {
namespace {

/// Servers of 8 NPUs, in 8 pods.
std::string rails_of(std::uint32_t npus) {
  return fmt::format(
      "{{type: rail-optimised, servers: {}, npus-per-server: 8, servers-per-leaf: 32, pods: 8, "
      "scale-up: {{bandwidth: 100GB/s, latency: 100ns}}, {}}}",
      npus / 8, plain_links);
}

}  // namespace

TEST(Patches, AgreeWithAPlainListOfOwners) {
  Dice dice(3);
  for (int round = 0; round < 100; ++round) {
    const std::uint32_t entities = dice.between(1, 60);
    const std::uint32_t owners = dice.between(1, 7);
    std::vector<std::int32_t> owner_of;
    for (std::uint32_t entity = 0; entity < entities; ++entity)
      owner_of.push_back(static_cast<std::int32_t>(entity * owners / entities));
    const Stretches ground = even_stretches(entities, static_cast<std::int32_t>(owners));
    ASSERT_EQ(ground, Stretches::of(owner_of));

    std::vector<NpuId> npus = dice.shuffled(entities);
    std::sort(npus.begin(), npus.begin() + dice.below(entities));
    Patches patches;
    for (std::uint32_t first = 0, count = 0; first < entities; first += count + dice.below(3)) {
      count = dice.between(1, entities - first);
      const auto owner = static_cast<std::int32_t>(dice.below(owners));
      patches.add({count, first, 1, npus.data()}, owner);
      for (std::uint32_t i = first; i < first + count; ++i) owner_of[npus[i]] = owner;
    }
    EXPECT_EQ(patches.laid_over(ground), Stretches::of(owner_of));
  }
}

TEST(SwitchPlacer, GivesTheSameEvenCutHoweverManyRanksHelp) {
  constexpr int ranks = 6;
  const auto topology = make_topology(read_topology(parse_yaml(rails_of(1 << 17), "topology.yml")));
  Stretches shared = even_stretches(topology->npu_count(), ranks);
  Stretches alone = shared;
  place_switches(world(), *topology, ranks, shared);
  place_switches(Ranks::alone(), *topology, ranks, alone);
  EXPECT_EQ(shared, alone);
  ASSERT_EQ(shared.entities, topology->node_count());

  std::vector<std::int64_t> ports(ranks);
  for (NodeId node = topology->npu_count(); node < topology->node_count(); ++node)
    ports[shared.rank_of(node)] += topology->degree(node);
  EXPECT_THAT(ports, Each(near(static_cast<double>(ports[0]), 0.02)));
}

TEST(Grains, KeepTheTrafficOfALargeJobSmallAndItsPipelinesWhole) {
  constexpr NpuId npus = 1 << 16;
  constexpr NpuId stages = 4;
  Study study;
  study.scenario(scenario_of("backend: analytical, topology: " + rails_of(npus),
                             "{transformer: {layers: 4, hidden: 128, sequence: 256, flops: 1TFLOP/s, "
                             "tensor-parallel: 8, pipeline-parallel: 4}}"));
  Warnings warnings;
  const Configuration configuration = load_configuration(world(), study.inputs, world().size(), warnings);
  Model model(world(), configuration, warnings);
  JobTraffic traffic;
  traffic.grain = grain_of(configuration.jobs[0], model.topology(), 8);
  EXPECT_EQ(traffic.grain, 4);
  model.jobs()[0]->add_traffic_to(traffic, world());
  EXPECT_EQ(world().sum(std::ssize(traffic.sends)), 2 * (stages - 1) * npus / stages / 4);

  model.survey_traffic(8);
  Stretches expected;
  for (std::uint32_t part = 0; part < 8 * stages; ++part)
    expected.append(static_cast<std::int32_t>(part % 8), npus / stages / 8);
  EXPECT_TRUE(!world().is_root() || model.partition_for(8) == expected);
}

TEST(Grains, OfAScatteredJobKeepItsServersAndPipelinesWhole) {
  constexpr NpuId npus = 1 << 16;
  constexpr NpuId width = npus / 4;
  for (const auto& [placement, grain] : {std::pair("random", 4), std::pair("[1-65535, 0]", 1)}) {
    Study study;
    study.scenario(
        scenario_of("backend: analytical, topology: " + rails_of(npus),
                    fmt::format("{{placement: {}, transformer: {{layers: 4, hidden: 128, sequence: 256, "
                                "flops: 1TFLOP/s, tensor-parallel: 8, pipeline-parallel: 4}}}}",
                                placement)));
    Warnings warnings;
    const Configuration configuration = load_configuration(world(), study.inputs, world().size(), warnings);
    Model model(world(), configuration, warnings);
    EXPECT_EQ(grain_of(configuration.jobs[0], model.topology(), 8), grain);
    model.survey_traffic(8);
    if (!world().is_root()) continue;
    const Stretches partition = model.partition_for(8);
    const Members members = configuration.jobs[0].members();
    // Without grains, the cut may run through the servers, to keep the busier data-parallel groups whole.
    const NpuId together = grain > 1 ? 8 : 1;
    std::uint32_t strays = 0;
    for (NpuId npu = 0; npu < npus; ++npu)
      strays +=
          partition.rank_of(members[npu]) != partition.rank_of(members[npu % width / together * together])
              ? 1
              : 0;
    EXPECT_EQ(strays, 0) << placement;
    EXPECT_LE(imbalance_of(partition, 8, model.expected_load()), tolerated_imbalance);
  }
}

TEST(Grains, OfTracesAreEachReportedOnceByARank) {
  Study study;
  study.mesh(16).traces(
      [](std::uint32_t npu) { return Trace{npu < 8 ? send(1, npu + 8, 100) : receive(1, npu - 8, 100)}; });
  Warnings warnings;
  const Configuration configuration = load_configuration(Ranks::alone(), study.inputs, 1, warnings);
  const Model model(Ranks::alone(), configuration, warnings);
  JobTraffic traffic;
  traffic.grain = 4;
  model.jobs()[0]->add_traffic_to(traffic, Ranks::alone());
  using testing::Pair;
  EXPECT_THAT(traffic.sends, ElementsAre(Pair(0, 8), Pair(4, 12)));
  EXPECT_THAT(traffic.weights, ElementsAre(Pair(0, 8), Pair(4, 8), Pair(8, 8), Pair(12, 8)));
}

}  // namespace orrery::test
