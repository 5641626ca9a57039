#pragma once

#include <absl/container/flat_hash_map.h>

#include <cstdint>
#include <functional>
#include <span>
#include <utility>
#include <vector>

#include "network/routing/faults.h"
#include "network/topology/topology.h"

namespace orrery {

/// Finds the lasting faults of a link by its node and port, from either end of the cable.
class FaultIndex {
 public:
  /// `topology` must outlive this.
  FaultIndex(const Topology& topology, const Faults& faults);

  /// When any link changes, in order.
  [[nodiscard]] const std::vector<Instant>& change_times() const { return change_times_; }
  /// Whether flows keep away from any degraded link, also if only an outage degrades it.
  [[nodiscard]] bool avoids_slow_links() const { return avoids_slow_links_; }
  /// See `Faults`.
  [[nodiscard]] bool has_drawn_faults() const { return !drawn_.empty(); }

  /// The link's latest fault at `now`, or null. Its node and port mean nothing.
  [[nodiscard]] const LinkFault* fault_on(NodeId node, std::uint32_t port, Instant now) const;
  /// When the link next changes after `time`; `Instant::never()` if it does not.
  [[nodiscard]] Instant next_change(NodeId node, std::uint32_t port, Instant time) const;

  /// Visits each direction of a link that ever changes, once. With drawn faults, that takes a walk over
  /// all links.
  void for_each_changing_link(const std::function<void(NodeId node, std::uint32_t port)>& visit) const;

 private:
  struct Listed {
    LinkFault fault;
    /// Its place in `Faults::listed`.
    std::size_t place = 0;
  };

  /// The listed faults of the link, in order of time.
  [[nodiscard]] std::span<const Listed> listed_on(NodeId node, std::uint32_t port) const;
  /// Visits the drawn faults of the link in the order in which they were added.
  template <class Visit>
  void for_each_drawn_on(NodeId node, std::uint32_t port, Visit visit) const;

  const Topology& topology_;
  /// By `link_key`.
  absl::flat_hash_map<std::int64_t, std::vector<Listed>> listed_;
  /// The keys of `listed_`, in an order that is the same in every process.
  std::vector<std::pair<NodeId, std::uint32_t>> listed_links_;
  std::vector<Faults::Drawn> drawn_;
  /// No cable with an end below this node is drawn.
  NodeId first_drawn_node_;
  bool avoids_slow_links_;
  std::vector<Instant> change_times_;
};

}  // namespace orrery
