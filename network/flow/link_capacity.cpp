#include "network/flow/link_capacity.h"

#include <algorithm>
#include <cmath>

namespace orrery {

void LinkCapacity::set_rate(double rate, const FairServer& server) {
  if (rate == rate_) return;
  ns_before_change_ = serving_ns(server);
  bytes_before_change_ = server.bytes_served();
  rate_ = rate;
}

void LinkCapacity::reserve(Bytes bytes, Duration time, Instant now, const FairServer& server) {
  reserved_bytes_ += bytes;
  reserved_time_ += time;
  const double owed_ns = std::max(0.0, (reserved_until_ - now).ns()) * reserved_share_ + time.ns();
  const bool has_spare = std::isinf(server.fair_share()) && rate_ > 0;
  reserved_share_ =
      std::max(1 / static_cast<double>(server.size() + 1), has_spare ? 1 - server.load() / rate_ : 0);
  reserved_until_ = std::max(reserved_until_, now + Duration::nearest_ps(owed_ns / reserved_share_));
}

double LinkCapacity::serving_ns(const FairServer& server) const {
  return ns_before_change_ + (rate_ > 0 ? (server.bytes_served() - bytes_before_change_) / rate_ : 0);
}

Duration LinkCapacity::busy_time(Bytes bytes, double full_rate, const FairServer& server) const {
  const auto of_flows = static_cast<double>(bytes - reserved_bytes_);
  const double served = server.bytes_served();
  return reserved_time_ +
         Duration::nearest_ps(served == 0 ? of_flows / full_rate : of_flows * (serving_ns(server) / served));
}

void LinkCapacity::transfer(StateArchive& archive) {
  archive.field("rate", rate_)
      .field("reserved_share", reserved_share_)
      .field("reserved_until", reserved_until_)
      .field("reserved_bytes", reserved_bytes_)
      .field("reserved_time", reserved_time_)
      .field("bytes_before_change", bytes_before_change_)
      .field("ns_before_change", ns_before_change_);
}

}  // namespace orrery
