#pragma once

#include "engine/state_archive.h"
#include "engine/time.h"
#include "network/flow/fair_server.h"
#include "support/units.h"

namespace orrery {

/// What faults and in-network collectives leave of a link for its flows. Rates are in bytes per ns.
class LinkCapacity {
 public:
  /// As faults leave it.
  [[nodiscard]] double rate() const { return rate_; }
  void set_rate(double rate, const FairServer& server);
  [[nodiscard]] double rate_for_flows(Instant now) const {
    return rate_ * (reserved_until_ > now ? 1 - reserved_share_ : 1);
  }

  /// Adds `bytes` that would take `time` alone. All reservations together get the share of one flow, or what
  /// the flows leave idle if that is more.
  void reserve(Bytes bytes, Duration time, Instant now, const FairServer& server);
  [[nodiscard]] Instant reserved_until() const { return reserved_until_; }

  /// The time that the link took for `bytes`, its reservations among them. Its flows count at the mean of the
  /// rates at which it served them.
  [[nodiscard]] Duration busy_time(Bytes bytes, double full_rate, const FairServer& server) const;

  void transfer(StateArchive& archive);

 private:
  [[nodiscard]] double serving_ns(const FairServer& server) const;

  double rate_ = 0;
  double reserved_share_ = 0;
  Instant reserved_until_;
  Bytes reserved_bytes_ = 0;
  Duration reserved_time_;
  /// The bytes that it had served when its rate last changed, and how long they took at the rates of their
  /// time.
  double bytes_before_change_ = 0;
  double ns_before_change_ = 0;
};

}  // namespace orrery
