#pragma once

#include <absl/container/inlined_vector.h>

#include <span>
#include <vector>

#include "engine/ownership.h"
#include "network/packet/control/hop_record.h"
#include "network/packet/control/pint.h"
#include "network/packet/fabric/port_state.h"
#include "network/packet/packet.h"
#include "support/huge_pages.h"
#include "support/slot_pool.h"

namespace orrery {

/// In-band network telemetry (INT): what egress ports write into data packets for HPCC (Li et al.,
/// SIGCOMM 2019) and HPCC-PINT (Ben Basat et al., SIGCOMM 2020).
///
/// HPCC's per-hop records do not fit in an event, so they are stored here. A packet with
/// `has_telemetry` carries their slot in `feedback`, and whoever consumes or drops the packet must
/// call `release`.
class Telemetry {
 public:
  Telemetry(const PacketConfig& config, const Ownership& ownership, std::size_t ports,
            Duration longest_round_trip);

  [[nodiscard]] bool codes_load() const { return !loads_.empty(); }
  [[nodiscard]] bool is_on() const { return records_hops_ || codes_load(); }
  /// Call this for each frame that starts to leave a switch. `share` is the fraction of its
  /// bandwidth that faults have left the link. `chance` is a uniform random number in [0, 1), for
  /// PINT's randomised rounding.
  void stamp(Packet& packet, const PortState& port, std::size_t port_index, Instant now, double share,
             double chance);

  [[nodiscard]] std::span<const HopRecord> records_of(const Packet& packet) const {
    return packet.has(Packet::has_telemetry) ? std::span<const HopRecord>(store_[packet.feedback].hops)
                                             : std::span<const HopRecord>();
  }
  void release(const Packet& packet) {
    if (packet.has(Packet::has_telemetry)) store_.release(packet.feedback);
  }
  void prefetch(const Packet& packet) const {
    if (packet.has(Packet::has_telemetry) && packet.feedback != no_slot) store_.prefetch(packet.feedback);
  }

  /// A packet from another rank has no slot here. Its records arrive as events just ahead of it;
  /// `collect` stores them, and `claim` attaches them to the packet.
  void collect(NodeId node, const HopRecord& record);
  void claim(NodeId node, Packet& packet) {
    if (packet.has(Packet::has_telemetry) && packet.feedback == no_slot)
      packet.feedback = std::exchange(arriving_[ownership_.slot_of(node)], no_slot);
  }

  void transfer_records(StateArchive& archive, Packet& packet);
  void transfer_port(StateArchive& archive, std::size_t port_index);

 private:
// GCC 12 warns when a move copies the unused bytes of an InlinedVector.
#pragma GCC diagnostic push
#ifndef __clang__
#pragma GCC diagnostic ignored "-Wmaybe-uninitialized"
#endif
  struct Records {
    absl::InlinedVector<HopRecord, 5> hops;
    std::uint32_t next = no_slot;
  };
#pragma GCC diagnostic pop

  const PacketConfig& config_;
  const Ownership& ownership_;
  bool records_hops_;
  Duration longest_round_trip_;
  SlotPool<Records, HugePageAllocator<Records>> store_;
  /// For each local node, the slot of the records collected for its next packet. Only HPCC uses
  /// this.
  std::vector<std::uint32_t> arriving_;
  /// The utilisation of each port. Only HPCC-PINT uses this.
  std::vector<PortLoad> loads_;
};

}  // namespace orrery
