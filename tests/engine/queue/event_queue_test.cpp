#include "engine/queue/event_queue.h"

#include <gtest/gtest.h>

#include <set>

#include "tests/helpers/dice.h"

namespace orrery::test {
namespace {

struct Precedes {
  bool operator()(const Event& a, const Event& b) const { return precedes(a, b); }
};

/// Feeds the queue and one sorted set per target alike, and checks each event that comes out against its set.
class Comparison {
 public:
  explicit Comparison(std::uint64_t seed)
      : dice_(seed),
        expected_(dice_.pick({1, 7, 300})),
        step_(dice_.pick<std::int64_t>({1, 1000, 1'000'000'007})),
        spread_(dice_.pick({2, 5, 100'000})) {}

  void run() {
    for (std::uint32_t i = dice_.pick({1, 20, 1500}); i > 0; --i) add(1, dice_.below(expected_.size()));
    const Duration window = Duration::from_ps(step_ * dice_.pick({1, 3, 1'000'000}));
    while (queue_.next_time() != Instant::never()) {
      const Instant end = queue_.next_time() + window;
      while (queue_.next_time() < end) run_batch(end);
    }
    for (const auto& left : expected_) EXPECT_TRUE(left.empty());
  }

 private:
  /// Either way of running, sometimes cut short.
  void run_batch(Instant end) {
    Instant limit = end;
    const auto handle = [&](const Event& event) {
      take(event, end);
      if (dice_.one_in(50)) limit = event.time + Duration::from_ps(1);
    };
    if (!by_target_ || dice_.one_in(2)) {
      queue_.run_in_order(end, limit, handle);
      return;
    }
    const Instant sweep_end = std::min(end, queue_.next_time() + longest_batch_span);
    queue_.run_by_target(
        sweep_end, ownership_, limit, [&](auto /*coming*/, auto /*count*/) { limit = sweep_end; }, handle);
  }

  void add(std::uint32_t least_steps, std::uint32_t target) {
    const std::int64_t delay = step_ * (least_steps + dice_.below(spread_));
    Event event{};
    event.time = now_ + Duration::from_ps(delay);
    event.age = static_cast<std::uint32_t>(std::min<std::int64_t>(delay, Event::greatest_age));
    event.tag = dice_.below(3);
    event.source = dice_.below(4);
    event.serial_and_kind = ++added_;
    event.target = target;
    expected_[event.target].insert(event);
    queue_.add(event.time) = event;
  }

  void take(const Event& event, Instant end) {
    ASSERT_TRUE(event.time < end);
    now_ = event.time;
    auto& own = expected_[event.target];
    ASSERT_EQ(own.begin()->serial_and_kind, event.serial_and_kind);
    own.erase(own.begin());
    for (std::uint32_t i = dice_.pick({0, 1, 1, 1, 2}); i > 0 && added_ < 4000; --i)
      add(0, by_target_ ? event.target : dice_.below(expected_.size()));
  }

  Dice dice_;
  std::vector<std::set<Event, Precedes>> expected_;
  std::int64_t step_;
  std::uint32_t spread_;
  Ownership ownership_{std::vector<std::int32_t>(expected_.size()), 0};
  /// Targets only add events for themselves, so they may run ahead of each other.
  bool by_target_ = dice_.one_in(2);
  EventQueue queue_;
  Instant now_;
  std::uint64_t added_ = 0;
};

}  // namespace

TEST(EventQueue, GivesEachTargetItsEventsInOrder) {
  for (std::uint64_t seed = 0; seed < 60; ++seed) {
    SCOPED_TRACE(seed);
    Comparison(seed).run();
  }
}

}  // namespace orrery::test
