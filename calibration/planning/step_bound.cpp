#include "calibration/planning/step_bound.h"

#include <algorithm>
#include <cmath>

namespace orrery::planning {

StepBound::StepBound(const Configuration& machine, std::size_t job)
    : machine_(machine),
      job_(machine.jobs[job]),
      wiring_(machine.network, *make_topology(machine.network.topology)) {}

Duration StepBound::of(StepPlan plan) {
  plan.script.overlap_slowdown = 0;
  scale_work(plan, job_.noise.least_factor() * (1 - job_.noise.jitter), plan.script.routing.of_others());
  return replay_step(plan, *this)[0].all();
}

Duration StepBound::of_collective(const GroupShape& group, const Instruction& instruction) {
  // The wires bound nothing if messages do not queue, if a fault may speed a link up, or if the user's own
  // algorithm decides what is sent.
  if (!wiring_.has_queues() || !machine_.network.faults.empty() || !machine_.system.custom.all.empty())
    return {};
  const auto [least, is_new] =
      ns_per_byte_.try_emplace({group.size, group.stride, instruction.kind}, INFINITY);
  for (std::uint32_t first = 0; is_new && first < job_.npus; ++first) {
    if (first / group.stride % group.size != 0) continue;
    const Roster members(job_.members().slice(first, group.size, group.stride));
    const Formation formation = Formation::of(members.members(), wiring_);
    least->second =
        std::min(least->second,
                 WireBounds::of(instruction.kind, formation, wiring_, WireBounds::Reducers::all).ns_per_byte);
  }
  const double buffer = static_cast<double>(instruction.bytes) * (gathers(instruction.kind) ? group.size : 1);
  return Duration::floor_ns(buffer / machine_.system.compression.ratio * least->second);
}

void scale_work(StepPlan& plan, double of_compute, double of_routed) {
  for (std::vector<Instruction>& block : plan.blocks) {
    for (Instruction& instruction : block) {
      const double load = instruction.routing_draw != 0 ? of_routed : 1;
      if (instruction.action == Instruction::Action::compute)
        instruction.time = Duration::nearest_ps(instruction.time.ns() * of_compute * load);
      if (load != 1)
        instruction.bytes = static_cast<Bytes>(static_cast<double>(instruction.bytes) * load) + 1;
    }
  }
}

}  // namespace orrery::planning
