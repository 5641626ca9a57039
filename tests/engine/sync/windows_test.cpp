#include <gmock/gmock.h>

#include <numeric>

#include "support/error.h"
#include "tests/helpers/stage.h"
#include "tests/helpers/world.h"

namespace orrery::test {
namespace {

/// Every entity ticks for 10 us, and tells the next rank's at the end. Returns when the news came.
Instant tick_and_tell(Stage& stage) {
  constexpr std::uint32_t ticks = 10'000;
  Instant told;
  stage.on_event = [&](EntityId entity, std::uint32_t number) {
    if (number < ticks) stage.post(entity, tick, number + 1);
    if (number == ticks) stage.post(stage.next, wire, ticks + 1);
    if (number > ticks) told = stage.engine.now();
  };
  stage.start(stage.own, Duration());
  stage.engine.run(wire);
  return told;
}

}  // namespace

TEST(Windows, ReachAsFarAsThePromises) {
  Stage silent;
  EXPECT_EQ(tick_and_tell(silent), at_ns(10'010));
  EXPECT_GE(silent.engine.statistics().windows, 1000);

  Stage promising;
  promising.promise = [](Instant reached) { return std::max(reached, at_ns(10'010)); };
  promising.engine.set_promises(promising);
  EXPECT_EQ(tick_and_tell(promising), at_ns(10'010));
  if (world().size() > 1) {
    EXPECT_EQ(promising.engine.statistics().windows, 2);
  }
}

TEST(Windows, ABrokenPromiseIsFatal) {
  if (world().size() == 1) GTEST_SKIP();
  Stage stage;
  stage.promise = [](Instant /*reached*/) { return at_ns(10'011); };
  stage.engine.set_promises(stage);
  EXPECT_THAT([&] { tick_and_tell(stage); },
              testing::ThrowsMessage<SharedError>(testing::HasSubstr("promised")));
}

TEST(Windows, AFaultCutsShortAWindowWithoutEnd) {
  Stage stage;
  stage.promise = [](Instant /*reached*/) { return Instant::never(); };
  stage.engine.set_promises(stage);
  stage.on_event = [&](EntityId entity, std::uint32_t number) {
    if (world().is_root() && number == 100) throw Error(ExitCode::bad_input, "the fault");
    stage.post(entity, tick, number + 1);
  };
  stage.start(stage.own, Duration());
  EXPECT_THAT([&] { stage.engine.run(wire); }, testing::ThrowsMessage<SharedError>("the fault"));
}

TEST(OutwardTimes, AreForgottenIfNobodyAsksForLong) {
  OutwardTimes times;
  const EventQueue queue;
  times.add(at_ns(7));
  EXPECT_EQ(times.earliest(at_ns(1), queue, 0), at_ns(7));
  for (int event = 0; event < 1'100'000; ++event) times.add(at_ns(8));
  EXPECT_EQ(times.earliest(at_ns(1), queue, 0), at_ns(1));
}

TEST(Windows, EndOnlyForOutwardEvents) {
  if (world().size() == 1) GTEST_SKIP();
  constexpr std::uint32_t passes = 5;
  Stage stage;
  stage.promise = [](Instant /*reached*/) { return Instant::never(); };
  stage.engine.set_promises(stage);
  stage.engine.follow_outward_events();
  Instant last_pass;
  stage.on_event = [&](EntityId entity, std::uint32_t number) {
    if (entity == stage.second) return number < 10'000 ? stage.post(entity, tick, number + 1) : void();
    last_pass = stage.engine.now();
    if (number < passes) stage.post(stage.next, Duration::from_ns(1000), number + 1);
  };
  stage.start(stage.second, Duration());
  stage.engine.set_outward(true);
  stage.start(stage.own, Duration());
  stage.engine.run(wire);
  EXPECT_EQ(last_pass, at_ns(std::int64_t{1000} * passes));
  EXPECT_EQ(stage.engine.statistics().windows, passes + 2);
}

TEST(Windows, CountTheEventsOnTheLongestPath) {
  // One rank works at a time, in bursts large enough for the ranks to overlap their votes.
  constexpr std::uint32_t burst = 500;
  constexpr std::uint32_t passes = 100;
  Stage relay;
  relay.on_event = [&](EntityId entity, std::uint32_t number) {
    const bool passes_on = (number + 1) % burst == 0;
    if (number + 1 < burst * passes)
      relay.post(passes_on ? relay.next : entity, passes_on ? wire : Duration(), number + 1);
  };
  if (world().is_root()) relay.start(relay.own, Duration());
  relay.engine.run(wire);
  EXPECT_EQ(relay.engine.statistics().critical_events, burst * passes);

  Stage abreast;
  tick_and_tell(abreast);
  EXPECT_EQ(abreast.engine.statistics().critical_events, 10'002);
}

TEST(Windows, OverlapLetsRanksThatAreBusyByTurnsWorkAtOnce) {
  if (world().size() != 2) GTEST_SKIP();
  // Steady ticks keep plain windows at multiples of the lookahead, so these bursts would never share one.
  constexpr std::uint32_t burst = 1000;
  Stage stage;
  stage.on_event = [&](EntityId entity, std::uint32_t number) {
    const Duration between_bursts = (number + 1) % burst == 0 ? wire * 2 : Duration();
    if (stage.engine.now() < at_ns(2000))
      stage.post(entity, entity == stage.own ? between_bursts : tick, number + 1);
  };
  stage.start(stage.own, Duration::from_ns(world().is_root() ? 7 : 12));
  stage.start(stage.second, Duration());
  stage.engine.run(wire);
  const EngineStatistics figures = stage.engine.statistics();
  EXPECT_LT(figures.critical_events, figures.events * 11 / 10);
}

TEST(Windows, ABarrierOfIsolatedEntitiesHoldsBackOnlyThem) {
  if (world().size() == 1) GTEST_SKIP();
  constexpr std::uint32_t arrives = 0;
  constexpr std::uint32_t waits_its_turn = 1;
  Stage stage;
  std::vector<int> all(world().size());
  std::iota(all.begin(), all.end(), 0);
  stage.engine.isolate(all);
  const std::uint32_t barrier = stage.engine.add_barrier(1, stage);
  std::vector<std::pair<std::string, Instant>> seen;
  stage.on_event = [&](EntityId entity, std::uint32_t number) {
    if (entity == stage.own && number == arrives) return stage.engine.arrive(barrier);
    seen.emplace_back(entity == stage.own ? "member" : "other", stage.engine.now());
  };
  stage.on_released = [&] {
    stage.engine.leave_barrier(stage.own);
    seen.emplace_back("release", stage.engine.now());
  };
  stage.start(stage.own, Duration::from_ns(world().is_root() ? 100 : 500), arrives);
  stage.start(stage.own, Duration::from_ns(700), waits_its_turn);
  stage.start(stage.second, Duration::from_ns(900));
  stage.engine.run(Duration::from_ns(1000));
  using testing::Pair;
  EXPECT_THAT(seen, testing::ElementsAre(Pair("other", at_ns(900)), Pair("release", at_ns(500)),
                                         Pair("member", at_ns(700))));
}

TEST(Windows, CirclesKeepTheirOwnPaceAndStillReportTheEarliestFault) {
  Stage stage;
  stage.engine.isolate({world().rank()});
  const bool is_last = world().rank() + 1 == world().size();
  stage.on_event = [&](EntityId entity, std::uint32_t number) {
    // All but the first and the last would go on for ever.
    if (is_last && number == 300'000) throw Error(ExitCode::bad_input, "the earlier fault");
    if (world().is_root() && number == 0 && !is_last) throw Error(ExitCode::bad_input, "the later fault");
    stage.post(entity, tick, number + 1);
  };
  stage.start(stage.own, Duration::from_ns(world().is_root() && !is_last ? 400'000 : 0));
  EXPECT_THAT([&] { stage.engine.run(Duration::forever()); },
              testing::ThrowsMessage<SharedError>("the earlier fault"));
}

}  // namespace orrery::test
