#pragma once

#include <cstdint>
#include <functional>
#include <vector>

#include "engine/event_queue.h"
#include "engine/ownership.h"
#include "engine/ranks.h"
#include "engine/window_exchange.h"

namespace orrery {

class EventHandler {
 public:
  virtual ~EventHandler() = default;

  /// May touch the state of `event.target` only.
  virtual void handle(const Event& event) = 0;
};

/// One rank's figures.
struct EngineStatistics {
  std::uint64_t events = 0;
  std::uint64_t events_sent = 0;
  std::uint64_t windows = 0;
};

/// Runs one rank's events, in windows that end before any other rank can affect them.
class Engine {
 public:
  /// `ownership` must outlive this.
  Engine(const Ranks& ranks, const Ownership& ownership)
      : ranks_(ranks), ownership_(ownership), exchange_(ranks) {}

  /// Every rank adds the same handlers in the same order. Returns the `EventKind::handler` that reaches it.
  std::uint8_t add_handler(EventHandler& handler);

  [[nodiscard]] Instant now() const { return now_; }
  [[nodiscard]] const Ownership& ownership() const { return ownership_; }
  [[nodiscard]] const Ranks& ranks() const { return ranks_; }
  [[nodiscard]] EngineStatistics statistics() const { return {events_, exchange_.events_sent(), windows_}; }

  /// Before the run: makes the local `entity` the source of the events posted next.
  void act_as(EntityId entity) { source_ = entity; }

  /// `delay` is not negative, and at least the lookahead if `target` may be on another rank.
  template <class Payload>
  void post(EntityId target, Duration delay, EventKind kind, std::uint64_t tag, const Payload& payload) {
    const Instant time = now_ + delay;
    if (delay < Duration()) refuse_early_event(target, delay);
    Event& event = ownership_.is_local(target) ? queue_.add(time) : add_remote(target, time);
    event.time = time;
    event.tag = tag;
    event.serial_and_kind = (++serial_ << Event::kind_bits) | (std::uint64_t{kind.handler} << 8) | kind.code;
    event.age = static_cast<std::uint32_t>(std::min<std::int64_t>(delay.ps(), Event::greatest_age));
    event.source = source_;
    event.target = target;
    event.set_payload(payload);
  }

  /// Collective. Runs until no rank has an event left, and calls `pulse` every few milliseconds of work.
  /// If a handler throws on one rank, all ranks throw the same SharedError.
  void run(Duration lookahead, const std::function<void()>& pulse = {});

 private:
  Event& add_remote(EntityId target, Instant time);
  [[noreturn]] void refuse_early_event(EntityId target, Duration delay) const;
  void run_window(Instant end, const std::function<void()>& pulse);

  Ranks ranks_;
  const Ownership& ownership_;
  Instant now_;
  EntityId source_ = 0;
  std::uint64_t serial_ = 0;
  EventQueue queue_;
  std::vector<EventHandler*> handlers_;
  WindowExchange exchange_;
  Duration lookahead_;
  std::uint64_t events_ = 0;
  std::uint64_t windows_ = 0;
  std::uint64_t next_pulse_ = 0;
};

}  // namespace orrery
