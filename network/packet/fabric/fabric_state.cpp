// The fabric in a checkpoint.

#include <vector>

#include "network/packet/fabric/fabric.h"

namespace orrery {

void Fabric::transfer_payload(StateArchive& archive, Event& event) {
  if (event.code() == hop_record_arrives) return transfer_payload_as<HopRecord>(archive, event);
  if (event.code() != frame_arrives) return transfer_payload_as<PfcFrame>(archive, event);
  Packet packet = archive.pass("payload", event.payload<Packet>());
  telemetry_.transfer_records(archive, packet);
  event.set_payload(packet);
}

void Fabric::transfer_queue(StateArchive& archive, PortState& port, TrafficClass of_class) {
  std::vector<Frame> queued;
  queues_.for_each(ports_.of_class(port, of_class), [&](const Frame& frame) { queued.push_back(frame); });
  archive.list("frames", queued.size(), [&](std::size_t i) {
    Frame frame = archive.is_restoring() ? Frame{{}, no_slot, 0} : queued[i];
    archive.field("packet", frame.packet).field("tag", frame.tag);
    telemetry_.transfer_records(archive, frame.packet);
    if (archive.is_restoring()) queues_.push(port, of_class, frame);
  });
}

void Fabric::transfer(StateArchive& archive, NodeId id) {
  archive.field("buffer", ports_.node(id).buffer);
  sampler_.transfer(archive, id);
  archive.list("ports", ports_.node(id).ports, [&](std::size_t number) {
    PortState& port = ports_.of(id)[number];
    port.transfer(archive);
    ports_.incidents(port).transfer(archive);
    telemetry_.transfer_port(archive, ports_.index_of(port));
    transfer_queue(archive, port, 0);
    for (TrafficClass of_class = 1; of_class < classes_.count(); ++of_class) {
      archive.group("class", [&] {
        ports_.of_class(port, of_class).transfer(archive);
        transfer_queue(archive, port, of_class);
      });
    }
    note_pfc_frames(port);
  });
}

}  // namespace orrery
