#pragma once

#include <cstdint>
#include <vector>

#include "network/routing/fault_index.h"
#include "network/routing/faults.h"
#include "network/routing/outage_index.h"
#include "network/topology/topology.h"

namespace orrery {

/// The state of each link at any time: as it is, and as routing knows it.
///
/// A link has the least share that its latest lasting fault and its outages leave it, so no repair undoes
/// another entry's fault. Routing sees that state `convergence` late, and until then as it is at the start.
/// It never sees a dip that is shorter than this delay: that would be over before any route had moved.
class LinkStates {
 public:
  /// `topology` must outlive this.
  LinkStates(const Topology& topology, const Faults& faults);

  [[nodiscard]] const FaultIndex& lasting() const { return lasting_; }
  [[nodiscard]] const OutageIndex& outages() const { return outages_; }
  [[nodiscard]] Duration convergence() const { return convergence_; }
  /// Whether flows keep away from any degraded link.
  [[nodiscard]] bool avoids_slow_links() const { return lasting_.avoids_slow_links(); }

  /// See Router for these.
  [[nodiscard]] double share(NodeId node, std::uint32_t port, Instant now) const;
  [[nodiscard]] double known_share(NodeId node, std::uint32_t port, Instant now) const;
  [[nodiscard]] Instant next_change(Instant time) const;
  [[nodiscard]] Instant next_change(NodeId node, std::uint32_t port, Instant time) const;

  /// A time before which a link that is down at `now` stays so. Another fault may hold it down longer.
  [[nodiscard]] Instant down_until(NodeId node, std::uint32_t port, Instant now) const {
    return span_at_most(0, node, port, now).until;
  }
  /// The same for a link that routing takes to be down.
  [[nodiscard]] Instant known_down_until(NodeId node, std::uint32_t port, Instant now) const {
    return capped_sum(down_until(node, port, time_known_at(now)), convergence_);
  }

 private:
  struct Span {
    Instant from;
    Instant until;
  };

  /// One link between two of its changes.
  struct Stretch {
    std::int64_t link = -1;
    Span span;
    double share = 1;
    /// The share, or 1 if flows do not avoid it.
    double weight = 1;
  };

  [[nodiscard]] Instant time_known_at(Instant now) const {
    return now.since_start() > convergence_ ? Instant() + (now.since_start() - convergence_) : Instant();
  }
  [[nodiscard]] Instant next_physical_change(Instant time) const;
  [[nodiscard]] Stretch stretch_at(NodeId node, std::uint32_t port, Instant time) const;
  /// With `is_for_routing`, its weight is that of `weight_without_dips`.
  [[nodiscard]] const Stretch& cached_stretch_at(NodeId node, std::uint32_t port, Instant time,
                                                 bool is_for_routing) const;
  /// The time that those faults cover which hold the link to `weight` or less at `time`; empty if none do.
  [[nodiscard]] Span span_at_most(double weight, NodeId node, std::uint32_t port, Instant time) const;
  /// The least weight that the link does not exceed for a whole `convergence` around `stretch`.
  [[nodiscard]] double weight_without_dips(NodeId node, std::uint32_t port, const Stretch& stretch) const;

  FaultIndex lasting_;
  OutageIndex outages_;
  Duration convergence_;
  /// By a hash of the link. Empty if there are only lasting faults, which routing knows at once.
  mutable std::vector<Stretch> cache_;
};

}  // namespace orrery
