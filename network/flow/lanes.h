#pragma once

#include <cstdint>
#include <vector>

#include "engine/ownership.h"
#include "network/flow/flow_config.h"
#include "network/flow/flow_events.h"
#include "network/flow/flow_links.h"
#include "network/flow/flow_paths.h"
#include "network/flow/lane.h"

namespace orrery {

/// A *lane* is a route of two links between two NPUs that carries nothing else, and whose second link is no
/// slower than the first, as in a ring within a server. Its flows simply share the first link equally. So
/// they need no heads, transits or notices, and their state is small enough to stay in the cache.
///
/// The second link opens the lane, and the first is lent to it when next it is empty. As soon as either link
/// gets another flow, the lane's flows are *recalled*, and go on as ordinary ones. If it was the second, that
/// takes a round trip, during which the link carries more than it knows of. It makes up for that afterwards.
class Lanes {
 public:
  struct Recalled {
    LaneFlow flow;
    Bytes bytes_sent;
  };

  Lanes(FlowPost post, FlowLinks& links, const Ownership& ownership, NpuId npu_count);

  /// Faults and reservations can narrow the second link, so they rule lanes out.
  static bool are_possible(const FlowConfig& config, bool has_faults, bool has_strands) {
    return !has_faults && !has_strands && config.tolerance > 0;
  }
  void forbid() { are_allowed_ = false; }

  // At the first link.
  void open(const FlowLink& first, LinkAddress second);
  /// Returns whether the lane to `second` was open.
  bool shut(const FlowLink& first, LinkAddress second);
  /// Starts the flow, if an open lane can take it.
  bool take(const FlowHead& head, const FlowTail& tail, Tag tag, const FlowRoute& route);
  void on_wake(NpuId npu, std::uint32_t port);
  /// Takes back a link that `is_lent`, and returns the flows that have yet to leave it.
  std::vector<Recalled> recall(FlowLink& first);

  // At the second link.
  /// A flow has come to the last link of its route.
  void on_head(FlowLink& second, const Transit& transit);
  /// Counts a flow's bytes, unless its lane has closed since it left.
  bool receive(NpuId source, NpuId destination, const FlowTail& tail);
  void close(FlowLink& second);
  /// Of the `bytes` of a flow that passed unseen, those that the link must still serve, since it gave their
  /// time to other flows.
  static double owed(FlowLink& second, Bytes bytes);

  /// As in NetworkBackend, for the messages that are on a lane.
  [[nodiscard]] Instant earliest_arrival(const Message& like) const;
  /// What lanes have carried over a link by `end`.
  [[nodiscard]] Bytes bytes_over(LinkAddress link, Instant end) const;
  /// A hint that a local NPU may soon send or receive; see Prefetcher.
  void prefetch(NpuId npu, int stage) const;
  void transfer(StateArchive& archive, NpuId npu) { archive.field("lanes", ports_of(npu)); }

 private:
  std::vector<LanePort>& ports_of(NpuId npu) { return ports_[ownership_.slot_of(npu)]; }
  LanePort* find_port(NpuId npu, std::uint32_t number);
  LanePort& port_of(const FlowLink& link);
  /// Sends on the flows that have finished.
  void advance(LanePort& port);
  void schedule_wake(NpuId npu, LanePort& port);

  FlowPost post_;
  FlowLinks& links_;
  const Ownership& ownership_;
  bool are_allowed_ = true;
  /// By local NPU. The port that it used last comes first, and is the one to prefetch.
  std::vector<std::vector<LanePort>> ports_;
};

}  // namespace orrery
