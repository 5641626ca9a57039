// What the packet backend puts into a checkpoint.
#include "network/packet/packet_backend.h"

namespace orrery {

void PacketBackend::transfer_own(StateArchive& archive, NodeId node) {
  fabric_.transfer(archive, node);
  if (scale_up_) scale_up_->transfer(archive, node);
  if (router_.topology().is_switch(node)) return;
  senders_.transfer(archive, node);
  receivers_.transfer(archive, node);
}

void PacketBackend::transfer_own_sums(StateArchive& archive) {
  archive.sum(log_.repeated_packets);
  if (scale_up_) scale_up_->transfer_sums(archive);
}

void PacketBackend::transfer_records(StateArchive& archive) {
  const auto keep_own = [&]<class Record>(std::vector<Record>& records, NodeId Record::*node) {
    if (!archive.is_restoring()) return archive(records);
    for (const Record& record : archive.pass(std::vector<Record>())) {
      if (ownership().is_local(record.*node)) records.push_back(record);
    }
  };
  keep_own(log_.completions, &PacketLog::Completion::source);
  keep_own(log_.pauses, &PacketLog::PortSample::node);
  keep_own(log_.queues, &PacketLog::PortSample::node);
  auto loss = log_.losses.begin();
  for (auto left = archive.pass<std::uint64_t>(log_.losses.size()); left > 0; --left) {
    auto [source, destination, node, cause] =
        archive.is_restoring() ? decltype(log_.losses)::value_type() : *loss++;
    archive(source, destination, node, cause);
    log_.losses.emplace(source, destination, node, cause);
  }
}

void Fabric::transfer_telemetry(StateArchive& archive, Packet& packet) {
  if (!packet.has(Packet::has_telemetry) || packet.feedback == no_slot) return;
  if (archive.is_restoring()) packet.feedback = telemetry_.add({});
  archive(telemetry_[packet.feedback].hops);
}

void Fabric::transfer_event(StateArchive& archive, Event& event) {
  if (event.code() != frame_arrives) return;
  auto packet = event.payload<Packet>();
  transfer_telemetry(archive, packet);
  event.set_payload(packet);
}

void Fabric::transfer(StateArchive& archive, NodeId id) {
  Node& node = nodes_[engine_.ownership().slot_of(id)];
  archive(node.buffer, node.next_sample);
  for (PortState& port : ports_of(id)) {
    archive(port.free_at, port.wake_at, port.bytes_queued, port.frames_queued, port.pfc_frames_due,
            port.pauses_peer, port.is_paused, port.ingress, port.bytes_sent, port.frames_sent, port.busy,
            port.peak_bytes_queued, port.marks, port.pauses, port.drops);
    if (!loads_.empty()) archive(loads_[index_of(port)]);
    std::uint32_t slot = port.first_frame;
    for (std::uint32_t i = 0; i < port.frames_queued; ++i, slot = frames_[slot].next) {
      if (archive.is_restoring()) {
        slot = frames_.add({{}, no_slot, 0});
        (i == 0 ? port.first_frame : frames_[port.last_frame].next) = slot;
        port.last_frame = slot;
      }
      archive(frames_[slot].packet, frames_[slot].tag);
      transfer_telemetry(archive, frames_[slot].packet);
    }
  }
}

void Senders::transfer(StateArchive& archive, NpuId npu) {
  Sender& sender = sender_of(npu);
  archive(sender.first_free);
  archive.map(sender.messages_to);
  sender.connections.resize(archive.pass<std::uint64_t>(sender.connections.size()));
  for (Connection& one : sender.connections) {
    if (archive.is_restoring()) one.control = make_congestion_control(config_);
    archive(one.state, one.is_over, one.port, one.next, one.number, one.packets, one.next_packet, one.sent,
            one.round_marker, one.flowlet, one.message, one.on_arrival, one.latest_frame_bytes, one.next_send,
            one.latest_send, one.latest_progress, one.pace, one.acknowledged, *one.control, one.start,
            one.unloaded_time, one.timer_until, one.timeouts_in_a_row, one.lost, one.to_repeat,
            one.lost_acks_until, one.fast_repeated);
  }
  for (const PortState& port : fabric_.ports_of(npu)) {
    Line& line = lines_[fabric_.index_of(port)];
    archive(line.first, line.last);
    archive.heap(line.paced);
  }
}

void Receivers::transfer(StateArchive& archive, NpuId npu) {
  Receiver& receiver = receivers_[engine_.ownership().slot_of(npu)];
  archive(receiver.pauses_sent, receiver.next_pause);
  archive.map(receiver.peers);
}

}  // namespace orrery
