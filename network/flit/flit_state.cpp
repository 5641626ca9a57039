// What the flit fabric puts into a checkpoint.
#include "network/flit/flit_fabric.h"

namespace orrery {

void FlitFabric::transfer_lane(StateArchive& archive, Lane& lane) {
  std::vector<Held> queued;
  for (std::uint32_t slot = lane.first; slot != no_slot; slot = held_[slot].next)
    queued.push_back(held_[slot]);
  archive(queued, lane.channel);
  if (!archive.is_restoring()) return;
  for (const Held& held : queued) append(lane, held_.add(held));
}

void FlitFabric::transfer(StateArchive& archive, NodeId node) {
  std::vector<std::uint32_t> used;
  for (std::uint32_t number = 0, degree = router_.topology().degree(node); number < degree; ++number) {
    if (ports_.contains(link_key(node, number))) used.push_back(number);
  }
  archive(used);
  for (const std::uint32_t number : used) {
    PortRecord& port = port_of(node, number);
    archive(port.free_at, port.will_wake, port.load, port.messages, port.channels);
    archive.map(port.tails);
    transfer_lane(archive, port.source);
    for (Lane& lane : port.inputs) transfer_lane(archive, lane);
    // The flit in front of a lane tells which lane that is.
    port.requests.resize(archive.pass<std::uint64_t>(port.requests.size()));
    for (Lane*& lane : port.requests) {
      if (archive.pass(lane == &port.source)) {
        lane = &port.source;
        continue;
      }
      const Flit front = archive.pass(lane != nullptr ? held_[lane->first].flit : Flit());
      lane = &port_of(node, front.port).inputs[front.channel];
    }
  }
}

}  // namespace orrery
