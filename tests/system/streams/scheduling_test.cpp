#include "tests/helpers/dice.h"
#include "tests/helpers/study.h"

namespace orrery::test {
namespace {

/// The ids of NPU 0's nodes in the order they ended, with three collectives under way at once.
Integers order_of_ending(const std::string& keys, std::array<std::int64_t, 3> sizes = {1000, 1000, 1000}) {
  Study study;
  study.mesh(2).system(R"("concurrent-comm-nodes": 3, "trace-enabled": 1, )" + keys);
  study.everyone_runs(
      {collective(1, CollectiveKind::all_gather, sizes[0]),
       collective(2, CollectiveKind::all_gather, sizes[1]).with("comm_priority", sizes[1] == 1000 ? 1 : 0),
       collective(3, CollectiveKind::all_gather, sizes[2]).with("comm_priority", sizes[1] == 1000 ? 7 : 0)});
  const Results results = study.run();
  Integers ids = {1, 2, 3};
  std::ranges::sort(ids, {}, [&](std::int64_t id) { return results["nodes/end_ns"][id - 1]; });
  return ids;
}

void make_uneven_starts(Study& study, std::uint64_t seed, const std::string& keys) {
  Dice dice(seed);
  study.network("Ring, Switch, Ring", "2, 3, 2", "100, 50, 25", "100, 500, 1000")
      .system(R"("preferred-dataset-splits": 16, "collective-optimization": "localBWAware", )" +
              implementation(CollectiveKind::all_reduce, "ring, direct, doubleBinaryTree") + keys)
      .traces([&](std::uint32_t /*npu*/) {
        return Trace{compute(1, dice.below(80)), all_reduce(2, 4 << 20, {1}), compute(3, dice.below(80), {1}),
                     all_reduce(4, 1 << 20, {3})};
      });
}

}  // namespace

TEST(Scheduling, ThePolicyOrdersConcurrentCollectives) {
  EXPECT_THAT(order_of_ending(R"("scheduling-policy": "FIFO")"), ElementsAre(1, 2, 3));
  EXPECT_THAT(order_of_ending(R"("scheduling-policy": "LIFO")"), ElementsAre(1, 3, 2));
  EXPECT_THAT(order_of_ending(R"("scheduling-policy": "EXPLICIT")"), ElementsAre(1, 3, 2));
}

TEST(Scheduling, SmallestChunkFirstOrdersEqualPriorities) {
  const std::string policy = R"("scheduling-policy": "EXPLICIT")";
  EXPECT_THAT(order_of_ending(policy, {1000, 5000, 10}), ElementsAre(1, 2, 3));
  EXPECT_THAT(order_of_ending(policy + R"(, "intra-dimension-scheduling": "SCF")", {1000, 5000, 10}),
              ElementsAre(1, 3, 2));
}

TEST(Scheduling, ThemisEvensOutTheDimensions) {
  Study study;
  study.network("Switch, Switch", "4, 4", "50, 50", "10, 10").everyone_runs({all_reduce(1, 64 << 20)});
  const std::string keys = R"("preferred-dataset-splits": 16, "collective-optimization": "localBWAware")";
  const Results baseline = study.system(keys).run();
  const Results themis = study.system(keys + R"(, "inter-dimension-scheduling": "themis")").run();
  EXPECT_EQ(baseline.link_bytes(0, 16), 4 * baseline.link_bytes(0, 20));
  EXPECT_EQ(themis.link_bytes(0, 16), themis.link_bytes(0, 20));
  EXPECT_EQ(themis["npus/bytes_sent"], baseline["npus/bytes_sent"]);
  EXPECT_LT(themis.last_finish(), baseline.last_finish() * 3 / 4);
}

TEST(Scheduling, UnevenStartsNeverDeadlock) {
  int repeated = 0;
  for (std::uint64_t seed = 0; seed < 12; ++seed) {
    const std::string keys = seed % 2 == 0 ? "" : R"(, "concurrent-comm-nodes": 2)";
    Study study;
    make_uneven_starts(study, seed, keys);
    const Results results = study.run();
    if (results.warnings().empty()) continue;
    ++repeated;
    EXPECT_THAT(results.warnings(), ElementsAre(HasSubstr("fixed order")));
    make_uneven_starts(study, seed, keys + R"(, "chunk-admission": "fixed")");
    EXPECT_EQ(study.run().finish(), results.finish());
    make_uneven_starts(study, seed, keys + R"(, "chunk-admission": "arrival")");
    EXPECT_THAT(study.fault(ExitCode::stalled), HasSubstr("cannot finish"));
  }
  EXPECT_GT(repeated, 2);
}

}  // namespace orrery::test
