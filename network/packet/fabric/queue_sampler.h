#pragma once

#include <span>
#include <vector>

#include "engine/ownership.h"
#include "network/packet/fabric/port_state.h"
#include "network/packet/packet_log.h"

namespace orrery {

/// Samples the lengths of switch queues at a fixed period, without events of its own. A node's
/// queues change only in that node's events, so each event first calls `catch_up` to record the
/// samples that fell due since the previous one.
class QueueSampler {
 public:
  QueueSampler(const RecordingConfig& config, const Ownership& ownership, const Topology& topology,
               PacketLog& log);

  [[nodiscard]] bool is_on() const { return !next_sample_.empty(); }
  [[nodiscard]] bool is_due(NodeId node, Instant now) const {
    return is_on() && now > next_sample_[ownership_.slot_of(node)];
  }
  /// Only if `is_due`.
  void catch_up(NodeId node, std::span<const PortState> ports, Instant now);
  void transfer(StateArchive& archive, NodeId node);

 private:
  const RecordingConfig& config_;
  const Ownership& ownership_;
  const Topology& topology_;
  PacketLog& log_;
  /// The time of the next sample, for each local node.
  std::vector<Instant> next_sample_;
};

}  // namespace orrery
