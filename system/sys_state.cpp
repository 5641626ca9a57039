// What a Sys puts into a checkpoint. Pointers are left out, and found again from the program's requests.
#include "system/collectives/algorithm_registry.h"
#include "system/sys.h"

namespace orrery {
namespace {

const PhasePlan* transfer_plan(StateArchive& archive, const PhasePlan* current, Planner& planner) {
  std::vector<PhasePlan> phases;
  do {
    PhasePlan& phase = phases.emplace_back(archive.is_restoring() ? PhasePlan() : current[phases.size()]);
    const std::string name =
        archive.pass(std::string(archive.is_restoring() ? "" : name_of(*phase.algorithm)));
    archive(phase.queue, phase.members, phase.stride, phase.window, phase.root, phase.kind, phase.backward,
            phase.alternate, phase.in_subgroup, phase.is_skipped, phase.is_last, phase.has_costs,
            phase.step_cost, phase.wire_factor);
    if (archive.is_restoring()) phase.algorithm = &find_algorithm(name, phase.kind);
  } while (!phases.back().is_last);
  return archive.is_restoring() ? planner.keep(phases) : current;
}

}  // namespace

void Sys::transfer(StateArchive& archive, const std::function<CollectiveRequest(std::uint32_t)>& request_of) {
  archive(collectives_issued_, queues_, histories_);
  collectives_.transfer_with(archive, [&](RunningCollective& running) {
    archive(running.started, running.ticket, running.number, running.taking_part, running.parts,
            running.parts_left, running.counters, running.fixed_cost);
    if (archive.is_restoring()) running.request = request_of(running.ticket);
  });
  streams_.transfer_with(archive, [&](Stream& stream) {
    archive(stream.tag, stream.data, stream.state, stream.index, stream.collective, stream.urgency,
            stream.turn, stream.chunk, stream.queue, stream.peers.count, stream.peers.first,
            stream.peers.stride);
    stream.peers.listed = collectives_[stream.collective].request.communicator.members.listed;
    stream.phase = transfer_plan(archive, stream.phase, context_->planner);
  });
  if (!archive.pass(extras_ != nullptr)) return;
  archive(extras().held_sends, extras().packed_tokens, extras().open_steps, extras().bus);
}

}  // namespace orrery
