#pragma once

#include <absl/container/inlined_vector.h>

#include <algorithm>
#include <cmath>
#include <cstdint>

#include "engine/state_archive.h"
#include "network/flow/fair_server.h"
#include "network/flow/flow_events.h"
#include "support/slot_pool.h"

namespace orrery {

/// What a link has exchanged about one flow's rate with the link before it, or with the one after it.
struct Neighbour {
  LinkAddress link;
  /// The least rate that the links on that side offer the flow.
  float heard = 0;
  /// The least rate on the other side, this link included, as last sent there.
  float told = 0;
  Duration delay;

  void transfer(StateArchive& archive) {
    archive.field("link", link).field("heard", heard).field("told", told).field("delay", delay);
  }
};

/// One flow's stay at one link, from the arrival of its head until its tail moves on.
struct Transit {
  enum class Onward : std::uint8_t { link, destination, dead_end };

  std::uint64_t id = 0;
  Tag tag = 0;
  FlowHead head{};
  FlowTail tail{};
  Neighbour before;
  Neighbour after;
  /// All of the head's bytes, or those that had been served when the link went down.
  Bytes passable = 0;
  /// The next free slot.
  std::uint32_t next = no_slot;
  Onward onward = Onward::link;
  bool is_live = false;
  bool is_first = false;
  bool has_tail = false;

  [[nodiscard]] Bytes bytes() const { return has_tail ? tail.bytes : head.bytes; }
  [[nodiscard]] float limit() const { return std::min(before.heard, after.heard); }

  void transfer(StateArchive& archive) {
    archive.field("next", next).field("is_live", is_live);
    if (!is_live) return;
    archive.field("id", id)
        .field("tag", tag)
        .field("head", head)
        .field("tail", tail)
        .field("before", before)
        .field("after", after)
        .field("passable", passable)
        .field("onward", onward)
        .field("is_first", is_first)
        .field("has_tail", has_tail);
  }
};

/// The state of one direction of a cable, or of a trunk of cables.
struct alignas(64) FlowLink {
  FairServer server;
  LinkAddress address;
  /// The node that it leads to, and the latency from its owner to there.
  NodeId far_end = 0;
  Duration latency;
  /// The earliest pending wake-up.
  Instant wake_at = Instant::never();
  /// When a fault, or the end of a reservation, next changes its capacity or its flows' paths.
  Instant next_change = Instant::never();
  /// Since when its flows may need a notice, and the RTT and size of the flow that caused that.
  Instant unsettled_since = Instant::never();
  float unsettled_round_trip_ns = 0;
  float unsettled_bytes = 0;
  /// The fair share at the latest review.
  float reviewed_share = INFINITY;
  std::uint32_t waiting_tails = 0;
  /// Transits that are not background traffic.
  std::uint32_t job_transits = 0;
  std::uint32_t first_free = no_slot;
  /// Of the flows that have left it, and of reservations.
  Bytes bytes = 0;
  absl::InlinedVector<Transit, 1> transits;

  /// In bytes per ns: without faults, and as it is now.
  double full_rate = 0;
  double rate = 0;
  /// In-network collectives have this fraction of the link, until that time.
  double reserved_share = 0;
  Instant reserved_until;
  Bytes reserved_bytes = 0;
  Duration reserved_time;
  /// The bytes that it had served when its rate last changed, and how long they took at the rates of their
  /// time.
  double bytes_before_change = 0;
  double ns_before_change = 0;

  void transfer(StateArchive& archive) {
    archive.field("server", server)
        .field("wake_at", wake_at)
        .field("next_change", next_change)
        .field("unsettled_since", unsettled_since)
        .field("unsettled_round_trip_ns", unsettled_round_trip_ns)
        .field("unsettled_bytes", unsettled_bytes)
        .field("reviewed_share", reviewed_share)
        .field("waiting_tails", waiting_tails)
        .field("job_transits", job_transits)
        .field("first_free", first_free)
        .field("bytes", bytes)
        .field("transits", transits)
        .field("rate", rate)
        .field("reserved_share", reserved_share)
        .field("reserved_until", reserved_until)
        .field("reserved_bytes", reserved_bytes)
        .field("reserved_time", reserved_time)
        .field("bytes_before_change", bytes_before_change)
        .field("ns_before_change", ns_before_change);
  }
};

}  // namespace orrery
