#pragma once

#include <algorithm>
#include <cstdint>
#include <span>
#include <vector>

#include "engine/sync/ranks.h"
#include "engine/time.h"

namespace orrery {

/// Is told when a barrier releases its members.
class BarrierListener {
 public:
  virtual ~BarrierListener() = default;

  /// Called on each rank that has members, at the simulated time of the last arrival on any rank,
  /// once all events up to that time have been handled. It must post the members' next events.
  virtual void on_release() = 0;

  /// A lower bound on the last arrival of this rank's members, some of which are still to come. Their events
  /// before `reached` have all run.
  virtual Instant earliest_completion(Instant reached) { return reached; }
};

/// Barriers that take no simulated time, although their members may be on several MPI ranks.
///
/// The last arrival releases every member at that same instant. That is a signal with zero
/// lookahead, so the window alone cannot keep a rank from running past it. Another rule does: once
/// all of a rank's own members have arrived, nothing that they can affect runs later than a lower bound on
/// the release. The bound is the latest of the arrivals so far and of those that the other ranks promise.
/// Those ranks run on freely, since the release cannot come before their own last arrival.
///
/// The bound is refreshed by the vote, the max-reduction that ends each window. When the vote shows that no
/// rank is waiting for a member, the bound is the exact release time. A barrier whose members are all on one
/// rank is not "shared", and needs no vote.
class Barriers {
 public:
  /// Collective. Creates a barrier with `own_members` members on this rank, and returns its id.
  std::uint32_t add(const Ranks& ranks, std::uint32_t own_members, BarrierListener& listener);
  /// Declares that a barrier's members affect no other entity, so a shared one holds back only them.
  void isolate() { are_isolated_ = true; }

  /// Records one member's arrival. Returns true if it was the last of this rank's members.
  bool arrive(std::uint32_t id, Instant now);
  /// Whether all of this rank's members have arrived at some shared barrier. Until then none needs a vote.
  [[nodiscard]] bool awaits_other_ranks() const;

  /// Appends two values for each shared barrier, to be reduced by maximum over the ranks: whether
  /// this rank still waits for a member, and its lower bound on the release time. This rank has
  /// handled all its events before `reached`.
  void vote(Instant reached, std::vector<std::int64_t>& maxima) const;
  /// Takes those values back after the reduction.
  void take_vote(std::span<const std::int64_t> maxima);
  /// The earliest pending event or release on any rank. No release can come before it.
  void set_horizon(Instant horizon) { horizon_ = horizon; }

  /// The earliest pending release of a shared barrier whose members have all arrived.
  [[nodiscard]] Instant next_shared_release() const { return next_shared_release_; }
  /// The earliest pending release of a barrier whose members are all on this rank.
  [[nodiscard]] Instant next_own_release() const;
  /// No barrier at which all of this rank's members wait releases them sooner.
  [[nodiscard]] Instant earliest_release() const;
  /// No shared barrier with members here releases sooner. All events before `reached` have run.
  [[nodiscard]] Instant earliest_shared_release(Instant reached) const;
  /// The latest time at which any entity of this rank may have an event without passing a release.
  [[nodiscard]] Instant latest_safe_time() const;
  /// The same for a member that waits at the barrier `id`.
  [[nodiscard]] Instant latest_safe_time(std::uint32_t id) const {
    return barriers_[id].is_complete_here() ? std::max(barriers_[id].time, horizon_) : Instant::never();
  }

  void release(Instant time, bool shared);

 private:
  struct Barrier {
    BarrierListener* listener;
    std::uint32_t own_members;
    bool is_shared;
    std::uint32_t arrived = 0;
    Instant latest_arrival = {};
    /// A lower bound on the last arrival on any rank, and then its time.
    Instant time = {};
    bool has_broken_bound = false;
    bool is_complete_everywhere = false;

    [[nodiscard]] bool is_complete_here() const { return own_members > 0 && arrived == own_members; }
  };

  std::vector<Barrier> barriers_;
  std::vector<std::uint32_t> shared_;
  /// The barriers at which all of this rank's members have arrived.
  std::vector<std::uint32_t> complete_;
  /// The earliest release that the latest vote has found.
  Instant next_shared_release_ = Instant::never();
  Instant horizon_;
  bool are_isolated_ = false;
};

}  // namespace orrery
