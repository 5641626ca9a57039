#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <vector>

#include "engine/state_archive.h"
#include "network/flow/control_cost.h"
#include "network/flow/fair_server.h"
#include "network/flow/flow_events.h"
#include "network/flow/link_capacity.h"
#include "support/huge_pages.h"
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
struct alignas(64) Transit {
  enum class Onward : std::uint8_t { link, destination, dead_end };

  Tag tag = 0;
  /// If the link goes down, its `bytes` become those that had been served.
  FlowHead head{};
  /// Until `has_tail`, only its `id` and `bytes` are set, from the head.
  FlowTail tail{};
  Neighbour before;
  Neighbour after;
  /// While the server has it: the server's `idle_bytes` when it came. After that, if it `is_late`: the time
  /// in ns before which its tail may not leave.
  double mark = 0;
  /// The next free slot, or the next transit whose head has yet to go on.
  std::uint32_t next = no_slot;
  Onward onward = Onward::link;
  bool is_live = false;
  bool has_tail = false;
  /// Whether it counts in each of the link's funnels.
  bool is_from_funnel : 1 = false;
  bool is_to_funnel : 1 = false;
  bool is_late : 1 = false;

  [[nodiscard]] bool is_first() const { return before.link.owner == LinkAddress::nobody; }
  /// Once all of the flow is here, the links before hold it back no longer.
  [[nodiscard]] float limit_before() const { return has_tail ? head.limit : before.heard; }
  [[nodiscard]] float limit() const { return std::min(limit_before(), after.heard); }

  void transfer(StateArchive& archive) {
    archive.field("next", next).field("is_live", is_live);
    if (!is_live) return;
    archive.field("tag", tag)
        .field("head", head)
        .field("tail", tail)
        .field("before", before)
        .field("after", after)
        .field("mark", mark)
        .field("onward", onward)
        .field("has_tail", has_tail);
    is_from_funnel = archive.pass("is_from_funnel", is_from_funnel);
    is_to_funnel = archive.pass("is_to_funnel", is_to_funnel);
    is_late = archive.pass("is_late", is_late);
  }
};

/// A link's flows that have the same neighbour on one side, a link no faster than itself, or that have none
/// there.
///
/// If that is all of its flows, the neighbour holds them back at least as much as it does. Its fair share is
/// then no news to that side. This spares the notices of messages that follow each other on one path, as in a
/// ring.
struct Funnel {
  LinkAddress neighbour;
  std::uint32_t members = 0;

  bool admit(LinkAddress own) {
    if (members == 0) neighbour = own;
    members += own == neighbour ? 1 : 0;
    return own == neighbour;
  }
  void transfer(StateArchive& archive) { archive.field("neighbour", neighbour).field("members", members); }
};

/// What a link keeps for the RateAdvisor.
struct Review {
  /// Since when its flows may need a notice, and the RTT and size of the flow that caused that.
  Instant unsettled_since = Instant::never();
  float round_trip_ns = 0;
  float bytes = 0;
  /// The link's `news` at the latest review.
  float share = INFINITY;
  /// Transits that are not part of a burst.
  std::uint32_t advised_transits = 0;
  /// A bit for each of those among the first 64 slots.
  std::uint64_t advised_slots = 0;

  void count(std::uint32_t slot, int change) {
    advised_transits += change;
    advised_slots ^= slot < 64 ? std::uint64_t{1} << slot : 0;
  }
  [[nodiscard]] bool may_advise(std::uint32_t slot) const {
    return slot >= 64 || (advised_slots >> slot & 1) != 0;
  }

  void transfer(StateArchive& archive) {
    archive.field("unsettled_since", unsettled_since)
        .field("round_trip_ns", round_trip_ns)
        .field("bytes", bytes)
        .field("share", share)
        .field("advised_transits", advised_transits)
        .field("advised_slots", advised_slots);
  }
};

/// What a link keeps for the OverloadWatch, from the first time that it may be overloaded until it is empty.
struct Episode {
  /// Stands for an overload until a flow leaves, since many may come before that.
  static constexpr OverloadKey unnamed = 1;

  Demand demand;
  /// What the latest flow to come made of it.
  OverloadKey overload = 0;
  Instant began;
  Instant latest_arrival;
  std::uint32_t departures = 0;

  void transfer(StateArchive& archive) {
    archive.field("demand", demand)
        .field("overload", overload)
        .field("began", began)
        .field("latest_arrival", latest_arrival)
        .field("departures", departures);
  }
};

/// What the second link of a lane, or of what may become one, knows of it; see Lanes.
struct LaneEnd {
  LinkAddress first;
  /// The flows in a row that have come from there.
  std::uint16_t streak = 0;
  bool is_open = false;

  void transfer(StateArchive& archive) {
    archive.field("first", first).field("streak", streak).field("is_open", is_open);
  }
};

/// The state of one direction of a cable, or of a trunk of cables. Its members are in the order of how often
/// they are used, so that an event loads few cache lines.
struct alignas(64) FlowLink {
  /// A flow in one of these first slots is found by its fingerprint, and any other in a hash table.
  static constexpr std::uint32_t fingerprinted_slots = 64;

  LaneEnd lane;
  NodeId far_end = 0;
  /// Of the flows that have left it, and of reservations, but not of lanes.
  Bytes bytes = 0;
  LinkAddress address;
  /// In bytes per ns, without faults.
  double full_rate = 0;
  /// The latency from its owner to the node that it leads to.
  Duration latency;
  /// The earliest pending wake-up.
  Instant wake_at = Instant::never();
  /// When a fault, or the end of a reservation, next changes its capacity or its flows' paths.
  Instant next_change = Instant::never();

  std::vector<Transit, HugePageAllocator<Transit>> transits;
  std::uint32_t first_free = no_slot;
  /// Flows of a burst that have started at this instant.
  std::uint32_t first_unannounced = no_slot;
  std::uint32_t live_transits = 0;
  std::uint32_t waiting_tails = 0;
  /// Transits that are not background traffic.
  std::uint32_t job_transits = 0;
  /// Its capacity is below that of the cables, which its neighbours cannot know.
  bool is_narrowed = false;
  bool is_down = false;
  bool leaves_an_npu = false;
  bool has_episode = false;
  /// A lane has it, so it must have no transits.
  bool is_lent = false;
  /// See `FlowPaths::random_cables`.
  std::uint32_t random_cables = 1;
  Funnel from;
  Funnel to;
  Review review;
  FairServer server;
  /// By slot: a byte of the flow's id.
  std::array<std::uint8_t, fingerprinted_slots> fingerprints{};

  Episode episode;
  LinkCapacity capacity;
  /// The latency to the first link of its lane.
  Duration lane_delay;
  /// The bytes that it had served when a lane last closed, plus those that it has since charged to that
  /// lane's flows.
  double served_beside_lane = 0;

  [[nodiscard]] bool is_news_to(const Funnel& side) const {
    return side.members < live_transits || is_narrowed;
  }
  /// The fair share, or infinity if that is no news to either side.
  [[nodiscard]] double news() const {
    return review.advised_transits > 0 && (is_news_to(from) || is_news_to(to)) ? server.fair_share()
                                                                               : INFINITY;
  }

  void transfer(StateArchive& archive) {
    archive.field("lane", lane)
        .field("bytes", bytes)
        .field("wake_at", wake_at)
        .field("next_change", next_change)
        .field("transits", transits)
        .field("first_free", first_free)
        .field("first_unannounced", first_unannounced)
        .field("live_transits", live_transits)
        .field("waiting_tails", waiting_tails)
        .field("job_transits", job_transits)
        .field("is_narrowed", is_narrowed)
        .field("is_down", is_down)
        .field("has_episode", has_episode)
        .field("is_lent", is_lent)
        .field("from", from)
        .field("to", to)
        .field("review", review)
        .field("server", server)
        .field("episode", episode)
        .field("capacity", capacity)
        .field("lane_delay", lane_delay)
        .field("served_beside_lane", served_beside_lane);
    archive.drop("has_feedback");
  }
};

}  // namespace orrery
