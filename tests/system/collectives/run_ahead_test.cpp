#include <fmt/format.h>

#include "tests/helpers/dice.h"
#include "tests/helpers/study.h"

namespace orrery::test {
namespace {

double events_per_message(const Results& results) {
  return static_cast<double>(results.total("run/events_per_rank")) / results.attributes.at("run@messages");
}

}  // namespace

// The congestion backend never runs ahead. These messages are shorter than the endpoint delay, so none
// queues.
TEST(RunningAhead, GivesTheTimesOfAnEventForEachToken) {
  constexpr std::uint32_t npus = 8;
  for (std::uint64_t seed = 0; seed < 8; ++seed) {
    Dice dice(random_bits(seed, 18));
    Study study;
    const std::string algorithm = seed % 2 == 0 ? "ring" : "halvingDoubling";
    study.mesh(npus).system(fmt::format(R"({}, "endpoint-delay": {}, "local-mem-bw": {})",
                                        implementation(CollectiveKind::all_reduce, algorithm),
                                        dice.between(70, 900), seed % 4 < 2 ? 1 : 1000));
    study.traces([&](std::uint32_t /*npu*/) {
      // Those that start late find messages waiting.
      return Trace{compute(1, dice.between(1, 4)), all_reduce(2, 64, {1}),
                   compute(3, dice.between(1, 2), {2}), all_reduce(4, 128, {3})};
    });
    const Results ahead = study.backend("analytical").run();
    EXPECT_EQ(ahead.finish(), study.backend("congestion").run_alone().finish()) << seed;
  }
}

TEST(RunningAhead, LeavesAboutOneEventForEachMessage) {
  for (const char* algorithm : {"ring", "direct"}) {
    Study study;
    study.mesh(32).system(implementation(CollectiveKind::reduce_scatter, algorithm));
    study.everyone_runs({collective(1, CollectiveKind::reduce_scatter, 1 << 20)});
    EXPECT_LT(events_per_message(study.run_alone()), 1.2) << algorithm;
  }
}

}  // namespace orrery::test
