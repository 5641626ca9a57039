#include "engine/engine.h"

#include <gmock/gmock.h>

#include "support/error.h"
#include "tests/helpers/dice.h"
#include "tests/helpers/world.h"

namespace orrery::test {
namespace {

constexpr Duration lookahead = Duration::from_ns(10);

/// Entities pass events on at random. Where each goes depends on all that its entity has seen, in order.
class Gossip final : public EventHandler {
 public:
  Gossip(const Ranks& ranks, std::uint32_t entities, std::uint64_t partition_seed)
      : ranks_(ranks),
        ownership_(partition(ranks, entities, partition_seed), ranks.rank()),
        engine_(ranks, ownership_),
        handler_(engine_.add_handler(*this)),
        seen_(entities) {}

  std::int64_t run(std::uint32_t events_each, std::uint32_t hops) {
    for (const EntityId entity : ownership_.locals()) {
      engine_.act_as(entity);
      for (std::uint32_t i = 0; i < events_each; ++i) engine_.post(entity, Duration(), {handler_}, 0, hops);
    }
    if (runs_ahead) engine_.set_least_delay_between_entities(lookahead);
    engine_.run(lookahead);
    std::int64_t digest = 0;
    for (const std::uint64_t seen : seen_) digest += static_cast<std::int64_t>(seen >> 16);
    return ranks_.sum(digest);
  }

  void handle(const Event& event) override {
    if (event.target == failing_entity) throw Error(ExitCode::bad_input, "a fault on one rank");
    const auto hops = event.payload<std::uint32_t>();
    const std::uint64_t seen = seen_[event.target] =
        random_bits(seen_[event.target], event.source, event.time.ps(), hops);
    if (hops == 0) return;
    const auto target = static_cast<EntityId>(seen % seen_.size());
    const Duration delay =
        (target == event.target ? Duration() : least_delay) + lookahead * ((seen & 0x300) != 0 ? 0 : 50);
    engine_.post(target, delay, {handler_}, seen >> 63, hops - 1);
  }

  Duration least_delay = lookahead;
  bool runs_ahead = false;
  EntityId failing_entity = UINT32_MAX;

 private:
  static std::vector<std::int32_t> partition(const Ranks& ranks, std::uint32_t entities, std::uint64_t seed) {
    std::vector<std::int32_t> rank_of;
    for (const std::uint32_t place : Dice(seed).shuffled(entities))
      rank_of.push_back(static_cast<int>(place) % ranks.size());
    return rank_of;
  }

  Ranks ranks_;
  Ownership ownership_;
  Engine engine_;
  std::uint8_t handler_;
  std::vector<std::uint64_t> seen_;
};

}  // namespace

TEST(Engine, OrderDoesNotDependOnThePartition) {
  for (const std::uint32_t entities : {2, 3, 40}) {
    const std::int64_t alone = Gossip(Ranks::alone(), entities, 0).run(5, 100);
    EXPECT_NE(alone, 0);
    for (std::uint64_t seed = 0; seed < 3; ++seed)
      EXPECT_EQ(Gossip(world(), entities, seed).run(5, 100), alone);
  }
}

TEST(Engine, RunningEntityByEntityChangesNothing) {
  Gossip gossip(world(), 100, 0);
  gossip.runs_ahead = true;
  EXPECT_EQ(gossip.run(5, 100), Gossip(Ranks::alone(), 100, 0).run(5, 100));
}

TEST(Engine, CarriesBatchesLargerThanOneMessage) {
  EXPECT_EQ(Gossip(world(), 3, 0).run(40'000, 1), Gossip(Ranks::alone(), 3, 0).run(40'000, 1));
}

TEST(Engine, AFaultOnOneRankEndsAll) {
  Gossip gossip(world(), 10, 0);
  gossip.failing_entity = 7;
  EXPECT_THAT([&] { gossip.run(1, 1000); }, testing::ThrowsMessage<SharedError>("a fault on one rank"));
}

TEST(Engine, AnEventThatBreaksTheLookaheadIsFatal) {
  Gossip gossip(world(), 10, 0);
  gossip.least_delay = Duration::from_ps(world().size() > 1 ? lookahead.ps() - 1 : -1);
  EXPECT_THAT([&] { gossip.run(1, 100); },
              testing::ThrowsMessage<SharedError>(testing::HasSubstr("in the past")));
}

TEST(Engine, HandlersMayShareAName) {
  Gossip handler(Ranks::alone(), 1, 0);
  HandlerTable table;
  for (int i = 0; i < 3; ++i) table.add(handler, "network");
  EXPECT_THAT(table.names(), testing::ElementsAre("network", "network 1", "network 2"));
}

}  // namespace orrery::test
