#include "system/survey/ring_end.h"

#include <algorithm>

#include "system/collectives/builtin_algorithms.h"

namespace orrery {

Instant earliest_ring_end(SystemLayer& system, const NetworkBackend& network, NpuId npu, std::uint32_t ticket,
                          double bytes_per_ns, Instant reached) {
  Sys& sys = system.sys(npu);
  // The last chunk stands for all.
  const std::uint32_t slot =
      sys.scheduler().streams().find_among_few([&](const Stream& stream, bool is_live) {
        if (!is_live || stream.peers.count == 0) return false;
        const RunningCollective& running = sys.collectives()[stream.collective];
        return running.ticket == ticket && stream.chunk + 1 == running.parts &&
               running.request.communicator.layout->is_within_server && !running.request.is_uneven &&
               stream.phase->algorithm == &ring_algorithm();
      });
  if (slot == no_slot) return reached;
  const Stream& own = sys.scheduler().streams()[slot];
  const RunningCollective& running = sys.collectives()[own.collective];
  const Phase phase = sys.scheduler().phase_of(sys, slot);
  const RingSteps ring = steps_of_ring(phase);
  const Duration hop = Duration::floor_ns(static_cast<double>(own.phase->on_wire(ring.bytes)) / bytes_per_ns);

  Instant end = reached;
  for (std::uint32_t hops = 1; hops <= std::min<std::uint64_t>(phase.members(), ring.all); ++hops) {
    Sys& member = system.sys(own.peers[phase.behind(hops)]);
    const std::uint64_t needed = ring.all - hops + 1;
    if (member.collectives_started(running.request.communicator.id) > running.number) {
      const std::uint32_t its_slot =
          member.scheduler().streams().find_among_few([&](const Stream& stream, bool /*is_live*/) {
            return stream.tag == own.tag && stream.peers.count > 0;
          });
      if (its_slot == no_slot) break;
      const std::uint64_t sent = steps_of_ring(member.scheduler().phase_of(member, its_slot)).sent;
      if (sent == needed) {
        const Instant arrival =
            std::max(member.scheduler().streams()[its_slot].last_sent + hop,
                     network.earliest_arrival({member.id(), own.peers[phase.behind(hops - 1)], own.tag, 0}));
        end = std::max(end, arrival + hop * (hops - 1));
      }
      if (sent >= needed) break;
    }
    end = reached + hop * hops;
  }
  return end;
}

}  // namespace orrery
