#include "network/packet/transports/uet/nscc.h"

#include <algorithm>

namespace orrery::uet {

void Nscc::on_ack(const Parameters& path, const Signal& ack) {
  const Duration delay = measure_delay(path, ack);
  bytes_in_period_ += ack.bytes;
  bytes_since_increase_ += ack.bytes;
  bytes_to_sit_out_ -= ack.bytes;
  if (adapt_quickly(path, ack, delay)) return;

  if (ack.is_marked) {
    if (delay >= path.target_delay) decrease(path, ack.now);
  } else if (delay >= path.target_delay) {
    saved_increase_ += path.phi * static_cast<double>(ack.bytes);
  } else {
    increase_below_target(path, ack.bytes, delay);
  }
  set_window(path, static_cast<double>(window_));
  if (bytes_since_increase_ > static_cast<std::int64_t>(path.config.increase_interval) ||
      ack.now - latest_eta_ > path.round_trip)
    apply_increase(path, ack.now);
}

void Nscc::on_nack(const Parameters& path, const Signal& nack, bool shrinks) {
  if (nack.round_trip) lower_base(path, *nack.round_trip);
  bytes_to_sit_out_ -= nack.bytes;
  // A trimmed packet has met a full queue, which is about a round trip long.
  note_delay(path, static_cast<double>(path.round_trip.ps()));
  has_seen_trim_ = true;
  Signal as_mark = nack;
  as_mark.is_marked = true;
  if (!adapt_quickly(path, as_mark, Duration()) && shrinks)
    set_window(path, static_cast<double>(window_ - nack.bytes));
}

Duration Nscc::measure_delay(const Parameters& path, const Signal& ack) {
  if (!ack.round_trip) return mean_delay_;
  lower_base(path, *ack.round_trip);
  const Duration delay = *ack.round_trip - base_round_trip_;
  // Delay without a mark suggests one bad path, so it barely counts.
  const bool is_of_one_path = !ack.is_marked && delay > path.target_delay;
  note_delay(path, is_of_one_path ? static_cast<double>(base_round_trip_.ps()) / 4
                                  : static_cast<double>(delay.ps()));
  return delay;
}

void Nscc::lower_base(const Parameters& path, Duration round_trip) {
  if (round_trip >= base_round_trip_) return;
  base_round_trip_ = round_trip;
  largest_window_ = static_cast<std::int64_t>(std::min(path.window_factor * path.line_rate * round_trip.ns(),
                                                       static_cast<double>(path.first_window)));
}

void Nscc::note_delay(const Parameters& path, double delay_ps) {
  const double weight = path.config.delay_weight;
  mean_delay_ = Duration::from_ps(
      static_cast<std::int64_t>(weight * delay_ps + (1 - weight) * static_cast<double>(mean_delay_.ps())));
}

bool Nscc::adapt_quickly(const Parameters& path, const Signal& signal, Duration delay) {
  if (!path.config.adapts_quickly) return false;
  bool is_consumed = signal.is_marked && bytes_to_sit_out_ > 0;
  if (!is_consumed && signal.now > period_end_) {
    is_consumed = period_end_ != Instant() && (has_seen_trim_ || delay > path.quick_adapt_delay) &&
                  static_cast<double>(bytes_in_period_) <
                      path.config.quick_adapt_share * static_cast<double>(largest_window_);
    if (is_consumed) {
      window_ = std::max(bytes_in_period_, path.full_packet);
      bytes_to_sit_out_ = signal.in_flight;
      has_seen_trim_ = false;
    }
    bytes_in_period_ = 0;
    period_end_ = signal.now + base_round_trip_ + path.target_delay;
  }
  if (is_consumed) {
    saved_increase_ = 0;
    bytes_since_increase_ = 0;
  }
  return is_consumed;
}

void Nscc::increase_below_target(const Parameters& path, std::int64_t bytes, Duration delay) {
  const bool is_idle = delay < path.config.idle_delay;
  bytes_without_delay_ = is_idle ? bytes_without_delay_ + bytes : 0;
  increases_fast_ = is_idle && (increases_fast_ || bytes_without_delay_ > window_);
  if (increases_fast_) {
    set_window(path, static_cast<double>(window_) + path.kappa * static_cast<double>(bytes));
  } else {
    saved_increase_ += path.alpha * static_cast<double>(bytes) * (path.target_delay - delay).ns();
  }
}

void Nscc::decrease(const Parameters& path, Instant now) {
  bytes_without_delay_ = 0;
  increases_fast_ = false;
  if (mean_delay_ <= path.target_delay || now - latest_decrease_ <= base_round_trip_) return;
  const double cut = path.config.decrease_gain * (mean_delay_ - path.target_delay).ns() / mean_delay_.ns();
  set_window(path, static_cast<double>(window_) * (1 - std::min(cut, path.config.deepest_cut)));
  latest_decrease_ = now;
}

void Nscc::apply_increase(const Parameters& path, Instant now) {
  const auto before = static_cast<double>(window_);
  const bool is_eta_due = now - latest_eta_ >= path.round_trip;
  set_window(path, before + saved_increase_ / before + (is_eta_due ? path.eta : 0));
  if (is_eta_due) latest_eta_ = now;
  saved_increase_ = 0;
  bytes_since_increase_ = 0;
}

void Nscc::set_window(const Parameters& path, double bytes) {
  window_ = std::max(static_cast<std::int64_t>(std::min(bytes, static_cast<double>(largest_window_))),
                     path.full_packet);
}

void Nscc::transfer(StateArchive& archive) {
  archive.field("window", window_)
      .field("largest_window", largest_window_)
      .field("base_round_trip", base_round_trip_)
      .field("mean_delay", mean_delay_)
      .field("saved_increase", saved_increase_)
      .field("bytes_since_increase", bytes_since_increase_)
      .field("bytes_without_delay", bytes_without_delay_)
      .field("latest_decrease", latest_decrease_)
      .field("latest_eta", latest_eta_)
      .field("period_end", period_end_)
      .field("bytes_in_period", bytes_in_period_)
      .field("bytes_to_sit_out", bytes_to_sit_out_)
      .field("has_seen_trim", has_seen_trim_)
      .field("increases_fast", increases_fast_);
}

}  // namespace orrery::uet
