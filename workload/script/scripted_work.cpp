#include "workload/script/scripted_work.h"

#include <fmt/core.h>

#include <algorithm>

#include "workload/script/script_job.h"

namespace orrery {

KeyTable ScriptedWork::keys(const JobOutline& job) {
  job_ = job;
  return KeyTable{key(), Key("steps", script_.steps, as::count(1, max_steps), "1", "How often it repeats")}
      .finish([this](Keys& /*keys*/) { write_script(); })
      .also(script_)
      .shows_as("phases", [this](JsonWriter& json) { json.value(script_.phases); });
}

void ScriptedWork::write_script() {
  constexpr std::uint64_t most_phase_results = std::uint64_t{1} << 26;
  ScriptWriter writer(job_.npus, job_.place);
  write_step(writer);
  script_ = writer.finish(script_.steps);
  if (script_.steps * script_.phases.size() > most_phase_results) {
    throw InputError(
        job_.place,
        fmt::format("this job has more than the limit of {} phases in all its steps; give it fewer steps",
                    most_phase_results));
  }
}

double rough_events(const std::vector<Instruction>& instructions, const std::vector<GroupShape>& groups) {
  constexpr double most_peers_counted = 64;
  double events = 0;
  for (const Instruction& instruction : instructions) {
    const bool is_collective = instruction.action == Instruction::Action::collective;
    events += is_collective ? 4 * std::min<double>(groups[instruction.subject].size, most_peers_counted) : 1;
  }
  return events;
}

WorkTraits ScriptedWork::traits() const {
  WorkTraits traits{.stages = static_cast<std::uint32_t>(script_.stages.size()),
                    .has_compute = false,
                    .has_flows = !script_.flow_sets.empty()};
  for (const Instruction& instruction : script_.stages[0]) {
    const bool is_collective = instruction.action == Instruction::Action::collective;
    traits.has_compute = traits.has_compute || instruction.action == Instruction::Action::compute;
    traits.has_jitter = traits.has_jitter || instruction.jitter > 0;
    traits.overlaps_groups =
        traits.overlaps_groups ||
        (is_collective && instruction.is_background && !instruction.is_detached && script_.groups.size() > 1);
  }
  traits.events_per_npu = 1 + rough_events(script_.stages[0], script_.groups) * script_.steps;
  return traits;
}

std::unique_ptr<Job> ScriptedWork::make_job(const JobDescription& description, const JobSite& site) const {
  return std::make_unique<ScriptJob>(description, script_, site);
}

}  // namespace orrery
