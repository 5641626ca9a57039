#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <tuple>

#include "engine/state_archive.h"
#include "support/slot_pool.h"
#include "system/collective.h"

namespace orrery {

class Algorithm;

/// The size on the wire of `bytes` of data.
inline Bytes on_wire(Bytes bytes, double wire_factor) {
  constexpr double most = 0x1p56;
  if (wire_factor == 1) return bytes;
  return static_cast<Bytes>(std::min(std::ceil(static_cast<double>(bytes) * wire_factor), most));
}

/// The plan of one phase of a stream, without its size or its members' ids, so that all NPUs of a
/// rank can share one copy of equal plans.
struct PhasePlan {
  const Algorithm* algorithm = nullptr;
  /// An index into the queues of all dimensions.
  std::uint32_t queue = 0;
  std::uint32_t members = 1;
  std::uint32_t stride = 1;
  std::uint32_t window = 0;
  std::uint32_t root = 0;
  CollectiveKind kind = CollectiveKind::all_reduce;
  bool backward = false;
  /// Set on every other chunk, for algorithms that alternate between two trees.
  bool alternate = false;
  bool in_subgroup = false;
  /// A rooted collective's data does not pass this NPU at this level.
  bool is_skipped = false;
  bool is_last = false;
  /// A message costs `step_cost`, or time in compression, before it leaves.
  bool has_costs = false;
  /// Its messages take turns with the NPU's others; see `Pipeline::send`.
  bool is_paced = false;
  /// Instead of that, where it has one message at a time: a token is not ready before the last has left.
  bool paces_itself = false;
  Duration step_cost;
  /// Bytes on the wire for each byte of data.
  double wire_factor = 1;
  /// Under `auto`, the time of a byte of data on the wire. Data is summed as it comes in, so that much of a
  /// reduction is hidden.
  double wire_ns_per_byte = 0;

  /// The size on the wire, after compression and the protocol's efficiency.
  [[nodiscard]] Bytes on_wire(Bytes bytes) const { return orrery::on_wire(bytes, wire_factor); }

  /// For checkpoints: all but the algorithm, and what only `auto` sets.
  void transfer_fields(StateArchive& archive) {
    archive.field("queue", queue)
        .field("members", members)
        .field("stride", stride)
        .field("window", window)
        .field("root", root)
        .field("kind", kind)
        .field("backward", backward)
        .field("alternate", alternate)
        .field("in_subgroup", in_subgroup)
        .field("is_skipped", is_skipped)
        .field("is_last", is_last)
        .field("has_costs", has_costs)
        .field("step_cost", step_cost)
        .field("wire_factor", wire_factor);
  }

  bool operator==(const PhasePlan&) const = default;

  template <class Hash>
  friend Hash AbslHashValue(Hash hash, const PhasePlan& plan) {  // NOLINT(readability-identifier-naming)
    return Hash::combine(std::move(hash), plan.queue, plan.members, plan.root, plan.kind, plan.alternate);
  }
};

/// An algorithm's working state during one phase, zeroed when the phase begins.
using PhaseState = std::array<std::uint32_t, 4>;

/// One chunk of a collective on one NPU; a stream, in ASTRA-sim's terms. It passes through its
/// phases in turn, and waits in a queue before each.
struct Stream {
  /// The current phase, within an array of all the stream's phases.
  const PhasePlan* phase = nullptr;
  Tag tag = 0;
  Bytes data = 0;
  Members peers;
  PhaseState state{};
  std::uint32_t index = 0;
  std::uint32_t collective = 0;
  /// The sort key in a queue, smallest first. `urgency` comes from the scheduling policy. `turn`
  /// breaks ties: it is the size under smallest-chunk-first, or the booked position under fixed
  /// admission.
  std::int64_t urgency = 0;
  std::uint64_t turn = 0;
  std::uint32_t chunk = 0;
  /// The queue in which it waits or runs. Under fixed admission, each communicator has its own
  /// queues.
  std::uint32_t queue = 0;
  std::uint32_t next = no_slot;
  /// When it sent its latest message; set only for promises and for running ahead. It is not saved, since it
  /// lies before any stop.
  Instant last_sent;

  /// Sets `index` and `peers` to those of the caller of `request`, on the current phase's level.
  void take_place_in(const CollectiveRequest& request) {
    index = request.member / phase->stride % phase->members;
    peers = request.communicator.members.slice(request.member - index * phase->stride, phase->members,
                                               phase->stride);
  }

  // Under `auto` it is in no queue, and the fields that order one serve its Pipeline. That keeps it small.
  [[nodiscard]] bool is_pipelined() const { return queue == no_slot; }
  /// How many stages its leader has left.
  std::uint64_t& open_stages() { return turn; }
  std::uint32_t& follower() { return next; }
  /// When its messages so far will have left the NPU.
  [[nodiscard]] Instant sending_until() const { return Instant::from_ps(urgency); }
  void send_until(Instant time) { urgency = std::max(urgency, time.ps()); }
};

}  // namespace orrery
