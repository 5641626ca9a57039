#pragma once

#include <absl/container/inlined_vector.h>

#include <algorithm>
#include <cstdint>

#include "engine/state_archive.h"
#include "network/flow/flow_events.h"

namespace orrery {

/// A flow on a lane. It keeps its head, in case it has to join the links.
struct LaneFlow {
  /// When its last byte is sent, by the lane's virtual clock.
  double finish = 0;
  Tag tag = 0;
  Bytes message_bytes = 0;
  /// From then until it arrives.
  Duration delay;
  FlowHead head{};
  Callback on_arrival;

  [[nodiscard]] FlowTail tail() const {
    FlowTail tail{};
    tail.bytes = head.bytes;
    tail.message_bytes = message_bytes;
    tail.on_arrival = on_arrival;
    return tail;
  }
  void transfer(StateArchive& archive) {
    archive.field("finish", finish)
        .field("tag", tag)
        .field("message_bytes", message_bytes)
        .field("delay", delay)
        .field("head", head)
        .field("on_arrival", on_arrival);
  }
};

/// The lanes that end and begin at one port of an NPU; see Lanes. A step of a ring touches both.
struct alignas(64) LanePort {
  std::uint32_t number = 0;
  /// Of the open lane that ends here.
  NpuId source = LinkAddress::nobody;
  Bytes bytes_in = 0;
  Bytes bytes_out = 0;

  /// The second link of the open lane that begins here, and the capacity of its first.
  LinkAddress second;
  float rate = 0;
  /// Mirrors that first link's `is_lent`.
  bool has_link = false;
  Instant updated;
  /// The earliest pending wake-up.
  Instant wake_at = Instant::never();
  /// What each flow has been served since the lane was last empty.
  double virtual_bytes = 0;
  /// The next to finish comes last.
  absl::InlinedVector<LaneFlow, 4> flows;

  [[nodiscard]] double virtual_bytes_at(Instant time) const {
    return flows.empty() ? 0
                         : virtual_bytes + (time - updated).ns() * rate / static_cast<double>(flows.size());
  }
  [[nodiscard]] Bytes bytes_sent_of(const LaneFlow& flow, Instant time) const {
    const auto left = static_cast<Bytes>(std::max(0.0, flow.finish - virtual_bytes_at(time)));
    return flow.head.bytes - std::min<Bytes>(flow.head.bytes, left);
  }

  void transfer(StateArchive& archive) {
    archive.field("number", number)
        .field("source", source)
        .field("bytes_in", bytes_in)
        .field("bytes_out", bytes_out)
        .field("second", second)
        .field("rate", rate)
        .field("has_link", has_link)
        .field("updated", updated)
        .field("wake_at", wake_at)
        .field("virtual_bytes", virtual_bytes)
        .field("flows", flows);
  }
};

}  // namespace orrery
