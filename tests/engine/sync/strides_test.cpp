#include <gmock/gmock.h>

#include <numeric>
#include <set>

#include "support/error.h"
#include "tests/helpers/stage.h"
#include "tests/helpers/world.h"

namespace orrery::test {

/// The ranks stand in a ring.
class Strides : public testing::Test {
 protected:
  void SetUp() override {
    const int size = world().size();
    if (size == 1) GTEST_SKIP();
    std::vector<int> all(size);
    std::iota(all.begin(), all.end(), 0);
    stage.engine.isolate(all);
    const std::set<int> neighbours = {(world().rank() + 1) % size, (world().rank() + size - 1) % size};
    stage.engine.set_neighbours({neighbours.begin(), neighbours.end()});
  }

  /// Every rank passes a token on, `passes` times. Returns when the last came.
  Instant pass_tokens(std::uint32_t passes, Duration delay) {
    Instant last;
    stage.on_event = [&](EntityId /*entity*/, std::uint32_t number) {
      EXPECT_EQ(stage.engine.now(), Instant() + delay * number);
      last = stage.engine.now();
      if (number < passes) stage.post(stage.next, delay, number + 1);
    };
    stage.start(stage.own, Duration());
    stage.engine.run(wire);
    return last;
  }

  Stage stage;
};

TEST_F(Strides, TakeOneRoundForEachWindow) {
  EXPECT_EQ(pass_tokens(2000, wire), at_ns(20'000));
  const EngineStatistics figures = stage.engine.statistics();
  EXPECT_NEAR(figures.windows, 2001, 64);
  EXPECT_NEAR(figures.rounds, 2001, 220);
  EXPECT_EQ(figures.critical_events, 2001);
}

TEST_F(Strides, LeaveIdleTimeToBeSkipped) {
  EXPECT_EQ(pass_tokens(100, wire * 50), at_ns(50'000));
  EXPECT_EQ(stage.engine.statistics().windows, 101);
}

TEST_F(Strides, EndWhereTheRunIsToStop) {
  stage.engine.stop_at(at_ns(7'775));
  EXPECT_EQ(pass_tokens(2000, wire), at_ns(7'770));
  EXPECT_TRUE(stage.engine.has_stopped());
}

TEST_F(Strides, EndBeforeABarrierCanRelease) {
  constexpr std::uint32_t arrives = 0;
  constexpr std::uint32_t news = 1;
  const std::uint32_t barrier = stage.engine.add_barrier(1, stage);
  stage.barrier_bound = at_ns(5'003);
  Instant told;
  stage.on_event = [&](EntityId entity, std::uint32_t number) {
    if (entity == stage.second) return stage.engine.now() < at_ns(9'000) ? stage.post(entity, wire) : void();
    if (number == arrives) return stage.engine.arrive(barrier);
    told = stage.engine.now();
  };
  stage.on_released = [&] {
    stage.engine.leave_barrier(stage.own);
    stage.barrier_bound = Instant::never();
    stage.post(stage.next, wire, news);
  };
  stage.start(stage.second, Duration());
  stage.start(stage.own, Duration::from_ns(world().is_root() ? 5'004 : 5'003), arrives);
  stage.engine.run(wire);
  EXPECT_EQ(told, at_ns(5'014));
  EXPECT_LT(stage.engine.statistics().rounds, stage.engine.statistics().windows * 5 / 4);
}

TEST_F(Strides, ReportTheEarliestFault) {
  stage.on_event = [&](EntityId /*entity*/, std::uint32_t number) {
    if (number == 1001 && world().is_root()) throw Error(ExitCode::bad_input, "the later fault");
    if (number == 1000 && world().rank() == 1) throw Error(ExitCode::bad_input, "the earlier fault");
    stage.post(stage.next, wire, number + 1);
  };
  stage.start(stage.own, Duration());
  EXPECT_THAT([&] { stage.engine.run(wire); }, testing::ThrowsMessage<SharedError>("the earlier fault"));
}

TEST_F(Strides, AnEventForAnyOtherRankIsFatal) {
  if (world().size() < 4) GTEST_SKIP();
  stage.on_event = [&](EntityId /*entity*/, std::uint32_t /*number*/) { stage.post(2, wire); };
  if (world().is_root()) stage.start(stage.own, Duration());
  EXPECT_THAT([&] { stage.engine.run(wire); },
              testing::ThrowsMessage<SharedError>(testing::HasSubstr("promised")));
}

}  // namespace orrery::test
