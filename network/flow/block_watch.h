#pragma once

#include <algorithm>
#include <cstdint>

#include "engine/ownership.h"
#include "network/flow/flow_events.h"
#include "network/topology/topology.h"

namespace orrery {

/// Knows whether a flow between blocks is on this rank's links; see NetworkBackend::watch_blocks.
class BlockWatch {
 public:
  /// `size` is in NPUs.
  void start(std::uint32_t size) { size_ = size; }

  void on_entry(const FlowHead& head) { transits_ += joins_blocks(head) ? 1 : 0; }
  /// The flow has left a link, and is at its next link or its destination by `next`.
  void on_exit(const FlowHead& head, Instant next) {
    if (!joins_blocks(head)) return;
    --transits_;
    last_move_ = std::max(last_move_, next);
  }
  /// All events before `reached` have run.
  [[nodiscard]] bool sees_any(Instant reached) const { return transits_ > 0 || last_move_ >= reached; }

 private:
  [[nodiscard]] bool joins_blocks(const FlowHead& head) const {
    return size_ != 0 &&
           static_cast<NpuId>(head.source) / size_ != static_cast<NpuId>(head.destination) / size_;
  }

  std::uint32_t size_ = 0;
  std::uint64_t transits_ = 0;
  Instant last_move_;
};

/// Whether this rank owns every link of the flows within its blocks of `size` NPUs, and no lane can join two
/// blocks. It must have whole blocks, and the topology trunks.
bool keeps_flows_in_blocks(const Topology& topology, const Ownership& ownership, std::uint32_t size);

}  // namespace orrery
