#include "engine/event_loop.h"

#include <fmt/core.h>

#include "support/error.h"

namespace orrery {

inline void EventLoop::handle(const Event& event) {
  now_ = event.time;
  latest_ = std::max(latest_, event.time);
  source_ = event.target;
  is_outward_ = event.is_outward();
  counts_.background_handled += (event.tag & background_bit) != 0 ? 1 : 0;
  handlers_.of(event).handle(event);
}

[[gnu::flatten]] void EventLoop::run_batch(const Instant& limit) {
  constexpr std::size_t fewest_worth_a_sweep = 48;
  const Instant start = queue_.next_time();
  const bool was_left_behind = start >= in_order_from_ && start < in_order_until_;
  if (least_delay_ > Duration() && queue_.size() >= fewest_worth_a_sweep && !was_left_behind)
    return sweep(std::min(limit, capped_sum(start, least_delay_)));
  // The queue assumes that an event added during a batch was created later than all of the batch, and so
  // loses every tie with it. That fails while entities catch up with others, which have already created
  // events at later times. A batch then takes one instant.
  const Instant end = start <= std::max(latest_, created_until_) ? just_after(start) : limit;
  const std::size_t held_before = held_events_.size();
  counts_.handled += queue_.run_in_order(end, limit, [this](const Event& event) {
    const std::uint32_t barrier = barrier_of(event.target);
    if (barrier != no_barrier && event.time > barriers_.latest_safe_time(barrier))
      return held_events_.push_back(event);
    handle(event);
  });
  counts_.handled -= held_events_.size() - held_before;
}

void EventLoop::requeue_held_events() {
  for (const Event& event : held_events_) queue_.add(event.time) = event;
  held_events_.clear();
}

void EventLoop::make_outward(Event& event) {
  event.serial_and_kind |= Event::outward_bit;
  outward_times_.add(event.time);
}

[[gnu::noinline]] void EventLoop::sweep(Instant end) {
  constexpr std::size_t entities_that_fit_the_cache = 1500;
  constexpr std::size_t events_that_fit_the_cache = 8192;
  const bool is_large =
      ownership_.locals().size() > entities_that_fit_the_cache || queue_.size() > events_that_fit_the_cache;
  PrefetchPipeline pipeline(is_large ? prefetcher_ : nullptr);
  EntityId entity = 0;
  const auto begin_entity = [&](std::span<const Event* const> coming, std::size_t own) {
    pipeline.advance_to(coming, own);
    entity = coming.front()->target;
    entity_limit_ = barrier_of(entity) != no_barrier ? Instant() : end;
  };
  const auto run_one = [&](const Event& event) {
    if (event.target != entity) refuse_early_event(event.target, Duration::from_ps(event.age), least_delay_);
    handle(event);
  };
  const auto anticipate = [this](const Event& event) { handlers_.of(event).anticipate(event); };
  counts_.handled += queue_.run_by_target(end, ownership_, entity_limit_, begin_entity, run_one, anticipate);
  if (queue_.next_time() >= end) return;
  in_order_from_ = queue_.next_time();
  in_order_until_ = end;
}

void EventLoop::reset(Instant time, std::uint64_t serial) {
  queue_ = EventQueue();
  now_ = latest_ = Instant::from_ps(time.ps() - 1);
  // The census compares foreground events posted and handled, so only restored events may count as posted.
  counts_.background_posted = counts_.posted = serial;
}

void EventLoop::restore(const Event& event) {
  counts_.background_posted -= (event.tag & background_bit) != 0 ? 0 : 1;
  Event& restored = queue_.add(event.time) = event;
  latest_received_ = std::max(latest_received_, event.time);
  if (follows_outward_events_) make_outward(restored);
}

void EventLoop::refuse_broken_promise(Instant time, Instant promised) {
  throw Error(
      ExitCode::failure,
      fmt::format("internal error: an event for another rank could arrive in the past: it is due at {} "
                  "ps, and its rank has promised none before {} ps",
                  time.ps(), promised.ps()));
}

void EventLoop::refuse_early_event(EntityId target, Duration delay, Duration least) const {
  throw Error(
      ExitCode::failure,
      fmt::format("internal error: an event from entity {} to entity {} could arrive in the past: its "
                  "delay is {} ps and the lookahead {} ps",
                  source_, target, delay.ps(), least.ps()));
}

}  // namespace orrery
