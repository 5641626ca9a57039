#include "tests/helpers/dice.h"
#include "tests/helpers/study.h"
#include "tests/helpers/world.h"

namespace orrery::test {
namespace {

Results one_message(Study& study, std::uint32_t from, std::uint32_t to, std::int64_t bytes) {
  std::vector<Trace> traces(study.npus);
  traces[from].push_back(send(1, to, bytes));
  traces[to].push_back(receive(2, from, bytes));
  return study.traces(traces).run();
}

}  // namespace

TEST(Analytical, ChargesLatencyPerHopAndSerialisationOnce) {
  for (const auto& [shape, hops] : {std::pair{"Ring", 3}, {"Switch", 2}, {"FullyConnected", 1}}) {
    Study study;
    const Results results = one_message(study.network(shape, "8", byte_per_ns, "100"), 1, 6, 1000);
    EXPECT_EQ(results.finish()[1], hops * 100 + 1000) << shape;
    EXPECT_EQ(results.finish()[6], hops * 100 + 1000) << shape;
    EXPECT_EQ(results["links/bytes"], Integers(hops, 1000)) << shape;
    EXPECT_THAT(results["links/busy_ns"], Each(1000));
  }
}

TEST(Analytical, ChargesOnlyTheLowestDimensionAndSaysSo) {
  Study study;
  const Results results =
      one_message(study.network("Ring, Switch", "2, 2", byte_per_ns + ", 0.1", "100, 5000"), 0, 3, 50);
  EXPECT_EQ(results.last_finish(), 150);
  EXPECT_THAT(results.warnings(), ElementsAre(HasSubstr("--backend flow")));
}

TEST(Congestion, StoresAndForwardsThroughEveryDimension) {
  Study study;
  study.network("Ring, Switch", "4, 2", byte_per_ns + "," + byte_per_ns, "100, 5000").backend("congestion");
  const Results results = one_message(study, 0, 6, 50);
  EXPECT_EQ(results.last_finish(), 2 * 150 + 2 * 5050);
  EXPECT_EQ(results.link_bytes(0, 1), 50);  // Upward on a tie.
  EXPECT_EQ(results.link_bytes(1, 2), 50);
}

TEST(Congestion, AnIncastQueuesOnTheLastLink) {
  Study study;
  study.network("Switch", "4", byte_per_ns, "100").backend("congestion").traces([](std::uint32_t npu) {
    return npu > 0 ? Trace{send(1, 0, 1000)}
                   : Trace{receive(1, 1, 1000), receive(2, 2, 1000), receive(3, 3, 1000)};
  });
  const Results results = study.run();
  EXPECT_THAT(results.finish(), ElementsAre(4200, 2200, 3200, 4200));
  EXPECT_THAT(results["links/busy_ns"], ElementsAre(1000, 1000, 1000, 3000));
  EXPECT_EQ(results.link_bytes(4, 0), 3000);
}

TEST(Backends, PutTheSameBytesOnEachLink) {
  Dice dice(3);
  for (const char* shape : {"Ring", "Switch", "FullyConnected"}) {
    const std::string size = std::to_string(dice.between(5, 8));
    Study study;
    study.network(std::string("Ring,") + shape, "2," + size, "50, 50", "100, 100")
        .system(implementation(CollectiveKind::all_to_all, "direct, direct"))
        .everyone_runs({collective(1, CollectiveKind::all_to_all, 100'000)});
    const Results analytical = study.run();
    const Results congestion = study.backend("congestion").run();
    for (const char* column : {"links/source", "links/target", "links/bytes"}) {
      EXPECT_EQ(analytical[column], congestion[column]) << shape << size << column;
    }
  }
}

TEST(Backends, AMessageToOneselfTakesNoTime) {
  Study study;
  study.mesh(2).everyone_runs({compute(1, 1)});
  EXPECT_EQ(one_message(study, 1, 1, 500).last_finish(), 0);
}

TEST(Lookahead, IsTheLatencyOfTheCutLinksOrTheTimeOfTheSmallestMessage) {
  Study study;
  study.network("Switch, Switch", "2, 30", "400, " + byte_per_ns, "10, 700")
      .everyone_runs({all_reduce(1, 3000)});
  const auto lookahead = [&] {
    const Results results = study.run_in_parallel();
    return results.attributes.contains("run@lookahead_ns") ? results.attributes.at("run@lookahead_ns") : -1;
  };
  EXPECT_EQ(lookahead(), world().size() > 1 ? 1400 + 100 : -1);
  study.backend("congestion");
  EXPECT_EQ(lookahead(), world().size() > 1 ? 700 : -1);
}

TEST(Lookahead, WithoutLatencyOneRankDoesAllAndSaysSo) {
  Study study;
  study.network("Switch", "4", byte_per_ns, "0")
      .system(implementation(CollectiveKind::all_reduce, "ring"))
      .everyone_runs({all_reduce(1, 4000)});
  EXPECT_EQ(study.run().last_finish(), 6 * 1000 + 7 * 10);
  EXPECT_EQ(study.run_in_parallel().warnings().size(), 0) << "its messages take time";
  study.backend("congestion");
  EXPECT_EQ(study.run_in_parallel().warnings().size(), world().size() > 1 ? 1 : 0);
}

}  // namespace orrery::test
