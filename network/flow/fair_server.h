#pragma once

#include <absl/container/inlined_vector.h>

#include <cmath>
#include <cstdint>

#include "engine/state_archive.h"
#include "engine/time.h"
#include "support/huge_pages.h"

namespace orrery {

/// One link's capacity, shared max-min fairly among flows that each have a rate limit of their own:
/// generalised processor sharing (GPS). Rates are in bytes per ns.
///
/// A flow whose limit is below the fair share is *held*, and moves at that limit. All others are *sharing*,
/// and move at the fair share, or at their part of it if they are strands of one message. They all gain bytes
/// alike, so one virtual clock counts the bytes for all of them. A flow that comes or goes then changes only
/// the clock's speed, and costs O(log n) whatever the others' rates do. Flows are visited only when the fair
/// share crosses one of their limits.
///
/// The sums of rates and of weights are integers, so they never drift however many flows come and go.
class FairServer {
 public:
  /// The nearest rate not above `rate` that a limit can hold exactly, so that a limit can equal a capacity.
  static float exact_rate(double rate);

  // Changes take effect at the time of the latest `advance` or `depart`. Call `settle` after one or several.
  void set_capacity(double rate) { capacity_ = in_units(exact_rate(rate)); }
  /// `slot` names the flow. Slots should be small, and are reused.
  void add(std::uint32_t slot, double bytes, float limit, std::uint32_t strands);
  /// Returns the bytes that were left.
  double remove(std::uint32_t slot);
  void set_limit(std::uint32_t slot, float limit);
  /// `bytes` may be negative.
  void add_bytes(std::uint32_t slot, double bytes);
  /// Serves a flow at once with capacity that has gone unused since `idle_bytes` was `since`, as far as that
  /// goes. Returns true if that finishes it, and then removes it.
  bool catch_up(std::uint32_t slot, double since);
  /// Works out the fair share and the next departure. A flow stays held or sharing while that is wrong by no
  /// more than the fraction `tolerance` of its rate.
  void settle(double tolerance);

  /// `time` must not be past the next departure.
  void advance(Instant time);
  /// Advances to the next departure, removes that flow and returns its slot.
  std::uint32_t depart();

  [[nodiscard]] float capacity() const { return static_cast<float>(static_cast<double>(capacity_) * unit); }
  [[nodiscard]] Instant next_departure() const { return next_departure_; }
  /// There must be a flow.
  [[nodiscard]] std::uint32_t next_to_depart() const { return next_slot_; }
  /// The rate of a sharing flow that is a whole message; infinite if the link has capacity to spare.
  [[nodiscard]] double fair_share() const { return is_unhindered_ ? INFINITY : fair_share_; }

  /// The sum of the flows' rates.
  [[nodiscard]] double load() const {
    return static_cast<double>(sharing_.empty() ? held_rate_ : capacity_) * unit;
  }
  [[nodiscard]] std::size_t size() const { return sharing_.size() + held_.size(); }
  [[nodiscard]] bool serves(std::uint32_t slot) const {
    return slot < places_.size() && places_[slot] != nowhere;
  }

  [[nodiscard]] double bytes_left(std::uint32_t slot) const;
  [[nodiscard]] double bytes_served() const { return bytes_served_; }
  /// What it could have served and did not, since it was last empty.
  [[nodiscard]] double idle_bytes() const { return idle_bytes_; }

  /// Starts loading what does not lie within the object itself.
  void prefetch() const;
  void transfer(StateArchive& archive);

 private:
  /// So many flows need no memory outside the object, which covers the chunks of a ring.
  static constexpr std::size_t few = 4;
  static constexpr double unit = 0x1p-30;
  /// The weight of a whole message.
  static constexpr std::uint32_t whole = 1U << 30;
  static constexpr std::uint32_t held_bit = 1U << 31;
  static constexpr std::uint32_t nowhere = UINT32_MAX;

  struct Entry {
    /// When its last byte is served: by the virtual clock if it is sharing, and by `busy_ns_` if it is
    /// held.
    double finish;
    float limit;
    std::uint32_t slot : 25;
    std::uint32_t strands : 7;

    /// The fair share above which the limit holds it.
    [[nodiscard]] double threshold() const { return double{limit} * strands; }
    /// Rounded up, so that the shares never add up to more than the capacity.
    [[nodiscard]] std::uint32_t weight() const { return strands == 1 ? whole : (whole - 1) / strands + 1; }
    void transfer(StateArchive& archive) {
      archive.field("finish", finish).field("limit", limit);
      slot = archive.pass("slot", slot);
      strands = archive.pass("strands", strands);
    }
  };
  /// A binary heap by `finish`.
  using Heap = absl::InlinedVector<Entry, few, HugePageAllocator<Entry>>;

  static std::int64_t in_units(float rate) { return static_cast<std::int64_t>(rate / unit); }

  [[nodiscard]] double share_of_rest() const;
  [[nodiscard]] double water_level() const;
  [[nodiscard]] const Entry& entry_of(std::uint32_t slot) const {
    return places_[slot] < held_bit ? sharing_[places_[slot]] : held_[places_[slot] - held_bit];
  }

  void insert(Entry entry, double bytes, bool is_held);
  void place(Heap& heap, std::uint32_t at, const Entry& entry);
  void sort_by(double level);
  void find_next_departure();

  Instant updated_;
  Instant next_departure_ = Instant::never();
  /// Both clocks restart whenever the link is empty, which keeps them precise.
  double busy_ns_ = 0;
  /// The bytes that a whole message that is sharing would have been served.
  double virtual_bytes_ = 0;
  double fair_share_ = INFINITY;

  double bytes_served_ = 0;
  double idle_bytes_ = 0;
  /// `catch_up` has used the idle bytes up to here.
  double idle_bytes_used_ = 0;
  std::int64_t capacity_ = 0;
  std::int64_t held_rate_ = 0;
  std::uint64_t sharing_weight_ = 0;
  /// Bounds on the thresholds in each heap. A flow that leaves does not narrow them.
  double highest_held_ = 0;
  double lowest_sharing_ = INFINITY;
  std::uint32_t next_slot_ = 0;
  /// Its only flow is sharing, but has all that its limit allows.
  bool is_unhindered_ = false;
  Heap held_;
  Heap sharing_;
  /// By slot: the index in its heap, with `held_bit` for that of the held flows.
  absl::InlinedVector<std::uint32_t, 2 * few, HugePageAllocator<std::uint32_t>> places_;
};

}  // namespace orrery
