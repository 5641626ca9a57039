#include "engine/engine.h"

#include <fmt/core.h>

#include <exception>

#include "engine/support/error.h"

namespace orrery {

std::uint8_t Engine::add_handler(EventHandler& handler) {
  if (handlers_.size() > UINT8_MAX) throw Error(ExitCode::failure, "internal error: too many event handlers");
  handlers_.push_back(&handler);
  return static_cast<std::uint8_t>(handlers_.size() - 1);
}

Event& Engine::add_remote(EntityId target, Instant time) {
  if (time - now_ < lookahead_) refuse_early_event(target, time - now_);
  return exchange_.add(ownership_.rank_of(target), time);
}

void Engine::refuse_early_event(EntityId target, Duration delay) const {
  throw Error(
      ExitCode::failure,
      fmt::format("internal error: an event from entity {} to entity {} could arrive in the past: its "
                  "delay is {} ps and the lookahead {} ps",
                  source_, target, delay.ps(), lookahead_.ps()));
}

void Engine::run(Duration lookahead, const std::function<void()>& pulse) {
  lookahead_ = lookahead;
  if (lookahead <= Duration())
    throw SharedError(ExitCode::failure, "internal error: a run needs a lookahead");

  std::exception_ptr fault;
  while (true) {
    const WindowVote vote = exchange_.exchange({queue_.next_time(), fault != nullptr}, queue_);
    if (vote.failed || vote.next_time == Instant::never()) break;
    const bool is_last = lookahead >= Instant::never() - vote.next_time;
    try {
      run_window(is_last ? Instant::never() : vote.next_time + lookahead, pulse);
    } catch (Error& error) {
      error.set_precedence(now_.ps());
      fault = std::current_exception();
    } catch (const std::exception&) {
      fault = std::current_exception();
    }
  }
  ranks_.agree([&] {
    if (fault) std::rethrow_exception(fault);
  });
}

void Engine::run_window(Instant end, const std::function<void()>& pulse) {
  constexpr std::uint64_t events_per_pulse = 100'000;
  const auto handle = [this](const Event& event) {
    now_ = event.time;
    source_ = event.target;
    handlers_[event.handler()]->handle(event);
  };
  ++windows_;
  while (queue_.next_time() < end) {
    events_ += queue_.run_batch(end, handle, [](std::span<const Event* const> /*coming*/) {});
    if (pulse && events_ >= next_pulse_) {
      next_pulse_ = events_ + events_per_pulse;
      pulse();
    }
  }
}

}  // namespace orrery
