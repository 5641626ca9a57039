#include "network/packet/transports/uet/credit_throttle.h"

#include <algorithm>
#include <cmath>

#include "support/random.h"

namespace orrery::uet {

double CreditThrottle::share(const Config& config, std::uint64_t salt, Instant now) {
  constexpr double forgotten = 1e-6;
  constexpr std::uint32_t increases_to_full_step = 7;
  while (next_decision_ <= now) {
    if (next_decision_ != Instant()) decide(config);
    const double interval_ns =
        config.round_trip.ns() * (1.125 + 0.75 * random_share(salt, next_decision_.ps()));
    // Further intervals without packets would change nothing.
    const bool is_at_rest =
        share_ == 1 && mean_marks_ < forgotten && increases_in_a_row_ >= increases_to_full_step;
    next_decision_ = next_decision_ + std::max(Duration::nearest_ps(interval_ns), Duration::from_ps(1));
    if (is_at_rest && next_decision_ <= now)
      next_decision_ = just_after(now) + Duration::nearest_ps(interval_ns * random_share(salt, now.ps()));
  }
  return share_;
}

void CreditThrottle::count(const Packet& packet) {
  ++arrived_;
  if (packet.has(Packet::is_trimmed)) {
    ++(packet.has(Packet::is_last) ? trimmed_last_ : trimmed_earlier_);
  } else if (packet.has(Packet::is_marked)) {
    ++marked_;
  }
}

void CreditThrottle::decide(const Config& config) {
  constexpr double step = 0.01;
  const std::uint32_t whole = arrived_ - trimmed_last_ - trimmed_earlier_;
  mean_marks_ = (mean_marks_ + (whole > 0 ? static_cast<double>(marked_) / whole : 0)) / 2;
  if (trimmed_earlier_ > 0) share_ -= static_cast<double>(trimmed_earlier_) / arrived_;
  if (mean_marks_ > config.target_marks) share_ *= 1 - (mean_marks_ - config.target_marks) / 2;
  if (trimmed_earlier_ > 0 || mean_marks_ > config.target_marks) {
    increases_in_a_row_ = 0;
  } else {
    share_ += marked_ == 0 ? std::ldexp(step, static_cast<int>(std::min(increases_in_a_row_, 32U))) : step;
    ++increases_in_a_row_;
  }
  share_ = std::clamp(share_, std::max(0.9 / config.oversubscription, step), 1.0);
  arrived_ = marked_ = trimmed_last_ = trimmed_earlier_ = 0;
}

void CreditThrottle::transfer(StateArchive& archive) {
  archive.field("share", share_)
      .field("mean_marks", mean_marks_)
      .field("next_decision", next_decision_)
      .field("increases_in_a_row", increases_in_a_row_)
      .field("arrived", arrived_)
      .field("marked", marked_)
      .field("trimmed_last", trimmed_last_)
      .field("trimmed_earlier", trimmed_earlier_);
}

}  // namespace orrery::uet
