#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <vector>

#include "engine/event_handler.h"
#include "engine/event_loop.h"
#include "engine/ownership.h"
#include "engine/state_archive.h"
#include "engine/sync/bulletin.h"
#include "engine/sync/ranks.h"
#include "engine/sync/windows.h"

namespace orrery {

/// What a model sees of the simulation: the time, and a way to post events. Behind it, the `EventLoop` runs
/// this rank's events and `Windows` keeps it in step with the other ranks; their headers hold the invariants.
class Engine {
 public:
  /// `ownership` must outlive this.
  Engine(const Ranks& ranks, const Ownership& ownership)
      : ranks_(ranks),
        ownership_(ownership),
        loop_(ownership, handlers_, barriers_),
        windows_(ranks, loop_, barriers_) {}
  Engine(const Engine&) = delete;
  Engine& operator=(const Engine&) = delete;

  /// Every rank adds the same handlers in the same order. Returns the `EventKind::handler` that reaches it.
  /// Checkpoints know it by `name`, or by its place among those that have none.
  std::uint8_t add_handler(EventHandler& handler, std::string name = {}) {
    return handlers_.add(handler, std::move(name));
  }
  [[nodiscard]] const std::vector<std::string>& handler_names() const { return handlers_.names(); }

  void set_prefetcher(const Prefetcher& prefetcher) { loop_.set_prefetcher(prefetcher); }

  [[nodiscard]] Instant now() const { return loop_.now(); }
  [[nodiscard]] const Ownership& ownership() const { return ownership_; }
  [[nodiscard]] const Ranks& ranks() const { return ranks_; }
  [[nodiscard]] EngineStatistics statistics() const { return windows_.statistics(); }

  /// Before the run: makes the local `entity` the source of the events posted next.
  void act_as(EntityId entity) { loop_.act_as(entity); }

  /// `delay` is not negative, and at least the lookahead if `target` may be on another rank.
  template <class Payload>
  void post(EntityId target, Duration delay, EventKind kind, std::uint64_t tag, const Payload& payload) {
    const Instant time = now() + delay;
    if (delay < Duration()) loop_.refuse_early_event(target, delay, windows_.lookahead());
    // Anything unusual is a tail call, so that the usual way saves no registers.
    Event* event = ownership_.is_local(target) ? loop_.add_quickly(time) : nullptr;
    if (event == nullptr) return post_anywhere(target, delay, kind, tag, payload);
    loop_.stamp(*event, time, delay, kind, tag);
    event->target = target;
    event->set_payload(payload);
  }

  /// The rest of the running event takes place at the later `time`, which saves an event of its own. What it
  /// does must commute with all else that its entity does until then. Returns false, and does nothing, if the
  /// run is to stop before.
  bool run_ahead_to(Instant time) {
    if (time >= stop_time()) return false;
    loop_.run_ahead_to(time);
    return true;
  }

  /// Collective. `own_members` of its members are on this rank.
  std::uint32_t add_barrier(std::uint32_t own_members, BarrierListener& listener) {
    loop_.expect_barriers();
    return barriers_.add(ranks_, own_members, listener);
  }
  /// For a member, from within one of its events.
  void arrive(std::uint32_t barrier) { windows_.arrive(barrier); }
  /// For each member on its release: it becomes the source of the events posted next.
  void leave_barrier(EntityId member) {
    act_as(member);
    loop_.let_go(member);
  }

  /// Promises that no event for another entity, on any rank, has a delay under `least`. Entities can then run
  /// that far ahead of each other, which is much faster in a large model.
  void set_least_delay_between_entities(Duration least) { loop_.set_least_delay(least); }
  /// During the run: nothing that this rank does now can reach `target` sooner. It depends on the partition.
  [[nodiscard]] Duration least_delay_to(EntityId target) const {
    return ownership_.is_local(target) ? loop_.least_delay() : windows_.lookahead();
  }

  /// Before the run, on all ranks or none. Windows then reach as far as `promises` allow, which must outlive
  /// the run. An event that breaks one is a fatal error.
  void set_promises(Promises& promises) { windows_.set_promises(promises); }
  /// Before the run: only *outward* events lead to events on other ranks. An event is outward if the one that
  /// posts it is, unless `set_outward` says otherwise. The promises then bound only the time at which some
  /// other event next posts an outward one.
  void follow_outward_events() { loop_.follow_outward_events(); }
  /// Whether the events that the running one posts next are outward. Returns the previous setting.
  bool set_outward(bool is_outward) { return loop_.set_outward(is_outward); }
  /// Before the run, on all ranks or none: the members of a barrier affect no other entity, and no event goes
  /// to a rank outside `circle`. That is in ascending order, has this rank, and is the same on all it has.
  /// Each circle then runs at its own pace, with no background events and no `stop_soon`.
  void isolate(std::vector<int> circle) {
    barriers_.isolate();
    windows_.set_circle(std::move(circle));
  }
  /// After `isolate`, on all ranks or none: events go only between this rank and `neighbours`, each of which
  /// names this one too. Ranks then need not all vote after every window.
  void set_neighbours(std::vector<int> neighbours) { windows_.set_neighbours(std::move(neighbours)); }
  /// On all ranks: joins the circles, and lets no rank run so far ahead that `stop_soon` would take long.
  void keep_in_step() { windows_.keep_in_step(); }

  /// For the backend, during the run: answers that took long to compute, and that are the same on any rank.
  Bulletin& findings() { return windows_.findings(); }

  /// The time of this rank's latest event.
  [[nodiscard]] Instant latest() const { return loop_.latest(); }

  /// Collective. Runs until no rank has an event left and returns true, or returns false once only background
  /// events have been left for some time, after which it may be run on. Calls `pulse` every few milliseconds
  /// of work. If a handler throws on one rank, all ranks throw the same SharedError.
  bool run(Duration lookahead, const std::function<void()>& pulse = {}) {
    return windows_.run(lookahead, pulse);
  }

  /// The same on all ranks: `run` is to return once it has handled every event before `time`, and no other.
  /// The state is then the same for any partition.
  void stop_at(Instant time) { windows_.stop_at(time); }
  /// On any rank, from `pulse`: brings that time forward as far as it can be.
  void stop_soon() { windows_.stop_soon(); }
  /// Whether the latest `run` left events for that reason.
  [[nodiscard]] bool has_stopped() const { return windows_.has_stopped(); }
  [[nodiscard]] Instant stop_time() const { return windows_.stop_time(); }

  /// For checkpoints, while it has stopped. `serial` is at least that of any rank.
  [[nodiscard]] std::vector<const Event*> pending_events() const { return loop_.queue().events(); }
  [[nodiscard]] std::uint64_t serial() const { return loop_.counts().posted; }
  void save_event(StateArchive& archive, const Event& pending) {
    Event event = pending;
    handlers_.transfer(archive, event);
  }
  /// Drops the events that building the model posted.
  void begin_restoring(Instant stop_time, std::uint64_t serial) {
    loop_.reset(stop_time, serial);
    windows_.resume_from(stop_time);
  }
  void restore_event(StateArchive& archive) {
    Event event{};
    handlers_.transfer(archive, event);
    loop_.restore(event);
  }

 private:
  template <class Payload>
  [[gnu::noinline]] void post_anywhere(EntityId target, Duration delay, EventKind kind, std::uint64_t tag,
                                       Payload payload) {
    const Instant time = now() + delay;
    Event& event = ownership_.is_local(target)
                       ? loop_.queue().add(time)
                       : windows_.add_remote(target, ownership_.rank_of(target), time);
    loop_.stamp(event, time, delay, kind, tag);
    loop_.mark_if_outward(event);
    event.target = target;
    event.set_payload(payload);
  }

  Ranks ranks_;
  const Ownership& ownership_;
  HandlerTable handlers_;
  Barriers barriers_;
  EventLoop loop_;
  Windows windows_;
};

}  // namespace orrery
