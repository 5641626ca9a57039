#include "network/packet/fabric/pause_graph.h"

#include <algorithm>
#include <map>

#include "engine/sync/broadcast.h"

namespace orrery {

PauseGraph::PauseGraph(const Ranks& ranks, const Fabric& fabric, TrafficClass of_class, Instant quiet_since) {
  // For each port that a switch keeps paused, the ports at which its frames are queued.
  std::map<std::int64_t, std::set<std::int64_t>> waits_for;
  for (const PortState& port : fabric.ports().all()) {
    const std::int64_t key = link_key(port.node, port.number);
    const ClassState& queue = fabric.ports().of_class(port, of_class);
    if (queue.is_paused && port.free_at <= quiet_since) deadlocked_.insert(key);
    fabric.queues().for_each(queue, [&](const Frame& frame) {
      if (frame.packet.port == Packet::no_port) return;
      const PortState& in = (&port - port.number)[frame.packet.port];
      const ClassState& from = fabric.ports().of_class(in, of_class);
      if (from.pauses_peer && from.pfc_frames_due == 0)
        waits_for[link_key(in.peer, in.peer_port)].insert(key);
    });
  }
  const auto unite = [](auto& all, auto more) { all.merge(more); };
  merge_everywhere(ranks, deadlocked_, unite);
  merge_everywhere(ranks, waits_for, unite);

  const auto may_be_resumed = [&](std::int64_t port) {
    const auto found = waits_for.find(port);
    return found == waits_for.end() ||
           !std::ranges::all_of(found->second, [&](std::int64_t other) { return is_deadlocked(other); });
  };
  while (std::erase_if(deadlocked_, may_be_resumed) > 0) continue;
}

}  // namespace orrery
