#include "tests/helpers/study.h"

namespace orrery::test {
namespace {

/// A link's latency and the endpoint delay; a byte takes 1 ns, and reducing it 3 / 4 ns.
constexpr std::int64_t hop = 100 + 10;

Results run_one(CollectiveKind kind, const std::string& algorithm, std::uint32_t members,
                std::int64_t bytes) {
  Study study;
  study.mesh(members).system(R"("local-mem-bw": 4, )" + implementation(kind, algorithm));
  return study.everyone_runs({collective(1, kind, bytes)}).run();
}

}  // namespace

TEST(ClosedForms, RootedCollectivesTakeTheirTreesDepth) {
  for (const auto& [algorithm, depth] :
       {std::pair{"ring", 7}, {"direct", 1}, {"halvingDoubling", 3}, {"doubleBinaryTree", 3}}) {
    SCOPED_TRACE(algorithm);
    EXPECT_EQ(run_one(CollectiveKind::broadcast, algorithm, 8, 1024).last_finish(),
              10 + depth * (hop + 1024));
    EXPECT_EQ(run_one(CollectiveKind::reduce, algorithm, 8, 1024).last_finish(),
              10 + depth * (hop + 1024 + 768));
    EXPECT_EQ(run_one(CollectiveKind::barrier, algorithm, 8, 0).last_finish(), 10 + 2 * depth * hop);
  }
}

TEST(ClosedForms, GatherAndScatterCarryWholeSubtrees) {
  for (const auto& [algorithm, depth, shares] :
       {std::tuple{"ring", 7, 28}, {"direct", 1, 1}, {"halvingDoubling", 3, 7}, {"doubleBinaryTree", 3, 7}}) {
    EXPECT_EQ(run_one(CollectiveKind::gather, algorithm, 8, 500).last_finish(),
              10 + depth * hop + shares * 500);
    EXPECT_EQ(run_one(CollectiveKind::scatter, algorithm, 8, 4000).last_finish(),
              10 + depth * hop + shares * 500);
  }
}

TEST(ClosedForms, HalvingDoublingOnSixTakesThreeRoundsAndFiveShares) {
  const auto finishes = [](CollectiveKind kind, std::int64_t bytes) {
    return run_one(kind, "halvingDoubling", 6, bytes).finish();
  };
  const std::int64_t rounds = 3 * hop + 5 * 1024;
  const std::int64_t reducing = 3 * 768;  // Of the two later rounds' shares, as for a power of two.
  EXPECT_THAT(finishes(CollectiveKind::all_gather, 1024), Each(10 + rounds));
  EXPECT_THAT(finishes(CollectiveKind::reduce_scatter, 6 * 1024), Each(10 + rounds + reducing));
  EXPECT_THAT(finishes(CollectiveKind::all_reduce, 6 * 1024), Each(10 + 2 * rounds + reducing));
  EXPECT_THAT(finishes(CollectiveKind::all_to_all, 6 * 1024), Each(10 + 3 * hop + 7 * 1024));
}

TEST(ClosedForms, TheTreeAllReduceOnSixIsThreeDeep) {
  EXPECT_EQ(run_one(CollectiveKind::all_reduce, "doubleBinaryTree", 6, 1024).last_finish(),
            10 + 6 * (hop + 1024) + 5 * 768);
}

TEST(ClosedForms, AllToAllVSendsByEachMembersOwnSize) {
  Study study;
  study.mesh(3)
      .system(R"("preferred-dataset-splits": 2, "active-chunks-per-dimension": 2, )" +
              implementation(CollectiveKind::all_to_all, "direct"))
      .traces([](std::uint32_t npu) {
        return Trace{collective(1, CollectiveKind::all_to_all, std::array{6000, 0, 599}[npu])};
      });
  const Results results = study.run();
  EXPECT_THAT(results["npus/bytes_sent"], ElementsAre(4000, 0, 400));
  EXPECT_THAT(results.finish(), ElementsAre(10 + hop + 100, 10 + hop + 1000, 10 + hop + 1000));
}

TEST(ClosedForms, TheRootIsTheNpuThatTheNodeNames) {
  Study study;
  study.mesh(3).system(implementation(CollectiveKind::broadcast, "direct"));
  study.everyone_runs({collective(1, CollectiveKind::broadcast, 500).with("comm_src", 2)});
  EXPECT_THAT(study.run()["npus/bytes_sent"], ElementsAre(0, 0, 1000));
}

TEST(ClosedForms, ABroadcastWithoutAnAlgorithmTakesItsRecordedTime) {
  Node broadcast = collective(1, CollectiveKind::broadcast, 1 << 30);
  broadcast.micros = 9;
  Study study;
  EXPECT_THAT(study.mesh(2).everyone_runs({broadcast}).run()["npus/exposed_comm_ns"], Each(9000));
}

TEST(ClosedForms, ACollectiveOfSizeZeroPaysForEveryStep) {
  // Each message has the least size, of 1 byte.
  for (const auto& [kind, steps] :
       {std::pair{CollectiveKind::all_reduce, 6}, {CollectiveKind::reduce_scatter, 3}})
    EXPECT_EQ(run_one(kind, "ring", 4, 0).last_finish(), 10 + steps * (hop + 1));
  EXPECT_EQ(run_one(CollectiveKind::all_to_all, "direct", 4, 0).last_finish(), 10 + hop + 1);
}

TEST(ClosedForms, NothingToExchangeTakesNoTime) {
  const Node gather = collective(1, CollectiveKind::all_gather, 0);
  Study study;
  study.mesh(2)
      .groups(R"({"solo": [1]})")
      .traces({{gather}, {gather, all_reduce(2, 99, {1}).in_group("solo")}});
  const Results results = study.run();
  EXPECT_THAT(results.finish(), Each(0));
  EXPECT_THAT(results.warnings(), Contains(HasSubstr("nothing took any time")));
}

TEST(ClosedForms, RendezvousAddsTheGoAheadsTrip) {
  Study study;
  study.inputs.rendezvous = true;
  study.mesh(2).traces({{send(1, 1, 900)}, {compute(1, 5), receive(2, 0, 900, {1})}});
  EXPECT_THAT(study.run().finish(), Each(5000 + 100 + 8192 + 100 + 900));
}

TEST(ClosedForms, TheSharedBusCarriesEachTokenInAndOut) {
  Study study;
  study.mesh(2).system(R"("model-shared-bus": 1, "L": 20, "o": 5, "g": 1, "G": 0.5)");
  study.everyone_runs({collective(1, CollectiveKind::all_gather, 1001)});
  const std::int64_t adapter_bus = 5 + 500 + 20 + 5;
  const std::int64_t memory_bus = 5 + 3 + 20 + 5;
  EXPECT_THAT(study.run().finish(), Each(2 * (adapter_bus + memory_bus) + 100 + 1001));
}

}  // namespace orrery::test
