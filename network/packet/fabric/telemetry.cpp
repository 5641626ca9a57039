#include "network/packet/fabric/telemetry.h"

#include <algorithm>

namespace orrery {

Telemetry::Telemetry(const PacketConfig& config, const Ownership& ownership, std::size_t ports,
                     Duration longest_round_trip)
    : config_(config),
      ownership_(ownership),
      records_hops_(config.controller == Controller::hpcc),
      longest_round_trip_(longest_round_trip),
      arriving_(records_hops_ ? ownership.locals().size() : 0, no_slot),
      loads_(config.controller == Controller::hpcc_pint ? ports : 0) {}

void Telemetry::stamp(Packet& packet, const PortState& port, std::size_t port_index, Instant now,
                      double share, double chance) {
  const bool is_data = !packet.has(Packet::is_ack);
  if (!records_hops_) {
    PortLoad& load = loads_[port_index];
    load.on_frame(now, config_.wire_bytes(packet), is_data, port.bytes_queued, port.link->bytes_per_ns,
                  longest_round_trip_);
    if (is_data) packet.feedback = std::max(packet.feedback, load.code(config_.control, chance));
    return;
  }
  if (!is_data) return;
  if (!packet.has(Packet::has_telemetry)) {
    packet.feedback = store_.add({});
    store_.prefetch_next_free();
  }
  packet.flags |= Packet::has_telemetry;
  // Quantise the counters to the units of the INT header in the HPCC authors' simulator.
  const std::int64_t queue_unit = 80 * std::int64_t{config_.control.telemetry_scale};
  const Bytes sent_unit = 128 * Bytes{config_.control.telemetry_scale};
  store_[packet.feedback].hops.push_back(
      {now, port.bytes_sent - port.bytes_sent % sent_unit,
       static_cast<float>(port.bytes_queued - port.bytes_queued % queue_unit),
       static_cast<float>(port.link->bytes_per_ns * share)});
}

[[gnu::noinline]] void Telemetry::collect(NodeId node, const HopRecord& record) {
  std::uint32_t& slot = arriving_[ownership_.slot_of(node)];
  if (slot == no_slot) slot = store_.add({});
  store_[slot].hops.push_back(record);
}

void Telemetry::transfer_records(StateArchive& archive, Packet& packet) {
  if (!packet.has(Packet::has_telemetry) || packet.feedback == no_slot) return;
  if (archive.is_restoring()) packet.feedback = store_.add({});
  archive.field("hops", store_[packet.feedback].hops);
}

void Telemetry::transfer_port(StateArchive& archive, std::size_t port_index) {
  if (!loads_.empty()) archive.field("load", loads_[port_index]);
}

}  // namespace orrery
