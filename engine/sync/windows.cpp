#include "engine/sync/windows.h"

#include <algorithm>
#include <array>
#include <string>
#include <utility>

#include "support/error.h"

namespace orrery {
namespace {

/// The values that every vote starts with. Each is merged by its maximum, so a least one goes negated.
enum VoteEntry : std::uint8_t {
  failed,
  wants_census,
  wants_stop,
  awaits_barrier,
  path_events,
  most_events,
  negated_fewest_events,
  latest_time,
  negated_next_event,
  negated_promise,
  negated_release_bound,
  negated_alarm,
  common_entries
};

}  // namespace

Windows::Windows(const Ranks& ranks, EventLoop& loop, Barriers& barriers)
    : ranks_(ranks),
      loop_(loop),
      barriers_(barriers),
      exchange_(ranks),
      alarm_(ranks, Bulletin::Subject::faults),
      findings_(ranks, Bulletin::Subject::findings) {
  alarm_.set_reader([this](const std::string& ps) {
    alarm_time_ = std::min(alarm_time_, Instant::from_ps(std::stoll(ps)));
  });
}

template <class Work>
void Windows::hold_fault_of(Work work) {
  if (fault_) return;
  try {
    return work();
  } catch (Error& error) {
    error.set_precedence(loop_.now().ps());
    fault_ = std::current_exception();
  } catch (const std::exception&) {
    fault_ = std::current_exception();
  }
  if (needs_alarm()) alarm_.post(std::to_string(just_after(loop_.now()).ps()));
}

void Windows::keep_in_step() {
  keeps_in_step_ = ranks_.size() > 1;
  exchange_.include_all_ranks();
}

bool Windows::run(Duration lookahead, const std::function<void()>& pulse) {
  lookahead_ = lookahead;
  pulse_ = &pulse;
  promised_ = Instant();
  strides_ = {};
  if (lookahead <= Duration())
    throw SharedError(ExitCode::failure, "internal error: a run needs a lookahead");

  const bool is_over = run_circle();
  const auto start = std::chrono::steady_clock::now();
  findings_.read_all();
  if (needs_alarm()) alarm_.read_all();
  if (is_apart()) {
    has_stopped_ = ranks_.any(has_stopped_);
    windows_ = ranks_.greatest(static_cast<std::int64_t>(windows_));
    rounds_ = ranks_.greatest(static_cast<std::int64_t>(rounds_));
    critical_events_ = ranks_.greatest(static_cast<std::int64_t>(critical_events_));
  }
  waiting_ += std::chrono::steady_clock::now() - start;
  if (!is_over) return false;
  ranks_.agree([&] {
    if (fault_) std::rethrow_exception(std::exchange(fault_, {}));
  });
  return true;
}

bool Windows::run_circle() {
  constexpr std::uint64_t windows_per_reading = 256;
  auto lap_start = std::chrono::steady_clock::now();
  const auto lap = [&] {
    const auto end = std::chrono::steady_clock::now();
    return end - std::exchange(lap_start, end);
  };
  votes_on_barriers_ = true;
  cast_vote(false);
  while (true) {
    const bool has_barriers = votes_on_barriers_;
    const Verdict verdict = count_vote();
    waiting_ += lap();
    if (verdict.has_failed) return true;
    if (votes_on_barriers_ && !has_barriers) {
      ++windows_;
      rounds_ += exchange_.rounds_of_vote();
      cast_vote(false);
      continue;
    }
    has_stopped_ = verdict.horizon() >= stop_time_ && verdict.horizon() != Instant::never();
    if (verdict.horizon() >= std::min(stop_time_, verdict.alarm)) return true;
    if (verdict.wants_census) {
      const bool has_release =
          std::min(barriers_.next_own_release(), verdict.next_release) != Instant::never();
      if (census_.finds_only_background(ranks_, loop_.counts(), has_release)) return false;
    }
    rounds_ += exchange_.rounds_of_vote();
    // Unread notes would slow MPI's search for each vote.
    if (++windows_ % windows_per_reading == 0) findings_.read();
    if (verdict.next_release < verdict.next_event) {
      hold_fault_of([&] { release_barriers(verdict.next_release, true); });
      cast_vote(false);
    } else {
      run_window(verdict);
    }
    working_ += lap();
  }
}

Instant Windows::promise() {
  if (promises_ == nullptr || exchange_.circle_size() == 1) return {};
  const Instant from = std::min(reached_, barriers_.earliest_release());
  const Instant floor = capped_sum(from, lookahead_);
  if (loop_.latest_received() < from) {
    const Instant contact = std::min(promises_->earliest_contact(from), exchange_.earliest_unsent());
    if (contact > from) return capped_sum(contact, lookahead_);
  }
  if (!loop_.follows_outward_events()) return promises_->earliest_output(from, floor);
  // An event in an outbox is outward for the rank that gets it.
  const Instant outward = std::min(loop_.earliest_outward(from), exchange_.earliest_unsent());
  if (outward <= from) return floor;
  return capped_sum(std::min(outward, promises_->earliest_output(from, from)), lookahead_);
}

std::uint64_t Windows::extend_path() {
  const std::uint64_t handled = loop_.counts().handled;
  return critical_events_ += handled - std::exchange(events_on_path_, handled);
}

void Windows::cast_vote(bool is_overlapped) {
  is_overlapped_ = is_overlapped;
  const std::uint64_t handled = loop_.counts().handled;
  const auto events = static_cast<std::int64_t>(handled - std::exchange(events_voted_, handled));
  ballot_.assign(common_entries, 0);
  if (fault_) {
    ballot_[failed] = 1;
  } else {
    const Instant next_event =
        std::min({loop_.queue().next_time(), barriers_.next_own_release(), exchange_.earliest_unsent()});
    ballot_[negated_next_event] = -next_event.ps();
    ballot_[negated_promise] = -promise().ps();
    if (strides_.length() > 0)
      ballot_[negated_release_bound] = -barriers_.earliest_shared_release(reached_).ps();
  }
  ballot_[wants_census] = !is_apart() && census_.is_due(loop_.counts()) ? 1 : 0;
  ballot_[wants_stop] = wants_stop_ && !is_apart() ? 1 : 0;
  ballot_[awaits_barrier] = barriers_.awaits_other_ranks() ? 1 : 0;
  ballot_[path_events] = static_cast<std::int64_t>(extend_path());
  ballot_[most_events] = events;
  ballot_[negated_fewest_events] = -events;
  ballot_[latest_time] = loop_.latest().ps();
  ballot_[negated_alarm] = -alarm_time_.ps();
  if (votes_on_barriers_) barriers_.vote(reached_, ballot_);
  exchange_.begin(ballot_);
}

void Windows::take_events(std::span<const Event> events) {
  for (const Event& event : events) loop_.receive(event);
}

Windows::Verdict Windows::count_vote() {
  constexpr double windows_averaged = 32;
  exchange_.finish([this](std::span<const Event> events) { take_events(events); });
  critical_events_ = std::max<std::uint64_t>(extend_path(), ballot_[path_events]);
  const auto gap = static_cast<double>(ballot_[most_events] + ballot_[negated_fewest_events]);
  unevenness_ += (gap - unevenness_) / windows_averaged;

  const Instant latest = Instant::from_ps(ballot_[latest_time]);
  loop_.note_events_created_until(latest);
  barriers_.take_vote(std::span(ballot_).subspan(common_entries));
  votes_on_barriers_ = ballot_[awaits_barrier] != 0;
  const Instant alarm = Instant::from_ps(-ballot_[negated_alarm]);
  alarm_time_ = std::min(alarm_time_, alarm);
  const bool stops = ballot_[wants_stop] != 0 && !is_overlapped_;
  if (stops) {
    stop_time_ = std::min(stop_time_, just_after(latest));
    wants_stop_ = false;
  }
  return {.next_event = Instant::from_ps(-ballot_[negated_next_event]),
          .next_release = barriers_.next_shared_release(),
          .promise = Instant::from_ps(-ballot_[negated_promise]),
          .release_bound = Instant::from_ps(-ballot_[negated_release_bound]),
          .alarm = alarm,
          .has_failed = ballot_[failed] != 0,
          .wants_census = ballot_[wants_census] != 0,
          .wants_pause = votes_on_barriers_ || ballot_[wants_stop] != 0};
}

bool Windows::gains_by_overlap() const {
  constexpr double events_per_round = 8;
  const auto rounds = static_cast<double>(exchange_.rounds_of_vote());
  return unevenness_ > events_per_round * rounds * rounds;
}

Instant Windows::latest_end(Instant horizon) const {
  constexpr std::int64_t parts_of_run = 1024;
  constexpr Duration least_span = Duration::from_ns(100'000);
  if (!keeps_in_step_) return stop_time_;
  return std::min(stop_time_,
                  capped_sum(horizon, least_span + Duration::from_ps(horizon.ps() / parts_of_run)));
}

void Windows::run_window(const Verdict& verdict) {
  const Instant horizon = verdict.horizon();
  const Instant by_lookahead = capped_sum(horizon, lookahead_);
  const Instant latest = latest_end(horizon);
  Instant end = std::min(std::max({by_lookahead, verdict.promise, promised_}), latest);
  barriers_.set_horizon(horizon);
  const bool overlaps =
      end == by_lookahead && end != Instant::never() && !verdict.wants_pause && gains_by_overlap();
  if (exchange_.knows_neighbours()) {
    strides_.note_vote(end > capped_sum(capped_sum(promised_, lookahead_), lookahead_));
    if (!verdict.wants_pause)
      end = stride(end, std::min(latest, capped_sum(verdict.release_bound, lookahead_)));
  }
  hold_fault_of([&] {
    open_window(end);
    run_until(overlaps ? Instant::from_ps(end.ps() - lookahead_.ps() / 2) : end);
  });
  cast_vote(overlaps);
  if (overlaps) hold_fault_of([&] { run_until(end); });
}

Instant Windows::stride(Instant end, Instant latest) {
  is_striding_ = true;
  for (auto left = strides_.length(); left > 0 && capped_sum(end, lookahead_) < latest; --left) {
    hold_fault_of([&] {
      open_window(end);
      run_until(end);
    });
    swap_with_neighbours();
    strides_.note_window();
    end = end + lookahead_;
  }
  is_striding_ = false;
  return end;
}

void Windows::swap_with_neighbours() {
  const auto start = std::chrono::steady_clock::now();
  std::array<std::int64_t, 2> maxima = {static_cast<std::int64_t>(extend_path()), loop_.latest().ps()};
  exchange_.swap_with_neighbours(maxima, [this](std::span<const Event> events) { take_events(events); });
  critical_events_ = maxima[0];
  loop_.note_events_created_until(Instant::from_ps(maxima[1]));
  ++windows_;
  ++rounds_;
  const auto waited = std::chrono::steady_clock::now() - start;
  waiting_ += waited;
  working_ -= waited;
}

void Windows::open_window(Instant end) {
  promised_ = std::max(promised_, end);
  if (exchange_.earliest_unsent() < end) loop_.refuse_broken_promise(exchange_.earliest_unsent(), end);
}

bool Windows::is_interrupted() {
  constexpr std::uint64_t events_per_pulse = 100'000;
  next_pulse_ = loop_.counts().handled + events_per_pulse;
  if (*pulse_) (*pulse_)();
  if (needs_alarm()) alarm_.read();
  // The neighbours count on all of this window's events.
  if (is_striding_) return false;
  if (loop_.latest() >= alarm_time_) return true;
  if (is_apart()) return false;
  // If nothing crosses between ranks the window has no end, so a stop or a census must cut it short.
  return wants_stop_ || (lookahead_ == Duration::forever() && census_.is_due(loop_.counts()));
}

void Windows::run_until(Instant end) {
  while (true) {
    limit_ = std::min(end, just_after(barriers_.latest_safe_time()));
    while (loop_.queue().next_time() < limit_) {
      loop_.run_batch(limit_);
      exchange_.progress();
      if (loop_.counts().handled >= next_pulse_ && is_interrupted())
        end = limit_ = std::min(limit_, just_after(loop_.latest()));
    }
    const Instant own_release = barriers_.next_own_release();
    if (own_release >= limit_) break;
    release_barriers(own_release, false);
  }
  reached_ = limit_;
  loop_.requeue_held_events();
}

void Windows::release_barriers(Instant time, bool shared) {
  loop_.set_now(time);
  barriers_.release(time, shared);
  reached_ = std::min(reached_, time);
}

void Windows::arrive(std::uint32_t barrier) {
  loop_.hold_at_barrier(barrier);
  if (barriers_.arrive(barrier, loop_.now()))
    limit_ = std::min(limit_, just_after(barriers_.latest_safe_time()));
}

Event& Windows::add_remote(EntityId target, int rank, Instant time) {
  if (time - loop_.now() < lookahead_) loop_.refuse_early_event(target, time - loop_.now(), lookahead_);
  if (time < promised_) loop_.refuse_broken_promise(time, promised_);
  if (!exchange_.reaches(rank)) loop_.refuse_broken_promise(time, Instant::never());
  return exchange_.add(rank, time);
}

}  // namespace orrery
