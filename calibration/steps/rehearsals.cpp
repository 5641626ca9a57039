#include "calibration/steps/rehearsals.h"

#include <algorithm>
#include <utility>

#include "partitions/model.h"
#include "workload/jobs/job_kinds.h"
#include "workload/script/script_writer.h"

namespace orrery {
namespace {

ScriptWriter begin_rehearsal(std::uint32_t npus) {
  ScriptWriter writer(npus, {"a rehearsal"});
  writer.give_groups_own_queues();
  writer.begin_phase("rehearsal");
  writer.begin_stage();
  return writer;
}

}  // namespace

Rehearsals::Rehearsals(Configuration machine, std::size_t job)
    : machine_(std::move(machine)), job_(machine_.jobs[job]) {
  machine_.mice = {};
}

std::vector<Instant> Rehearsals::run(std::vector<NpuId> npus, Script script) {
  for (NpuId& npu : npus) npu = job_.members()[npu];
  JobDescription job;
  job.npus = static_cast<std::uint32_t>(npus.size());
  job.placement = std::move(npus);
  give_script(job, std::move(script));
  machine_.jobs = {std::move(job)};
  Warnings dropped;
  Model model(Ranks::alone(), machine_, dropped);
  model.run({});
  if (model.has_unfinished_npus()) throw Error(ExitCode::failure, "internal error: a rehearsal stalled");
  std::vector<Instant> finishes;
  for (const NpuId npu : machine_.jobs[0].placement) finishes.push_back(model.finish_time(npu));
  return finishes;
}

Duration Rehearsals::of_collective(const GroupShape& group, const Instruction& instruction) {
  const auto [known, is_new] =
      collectives_.try_emplace({group.size, group.stride, instruction.kind, instruction.bytes});
  if (!is_new) return known->second;
  std::vector<NpuId> members(group.size);
  for (std::uint32_t member = 0; member < group.size; ++member) members[member] = member * group.stride;
  ScriptWriter writer = begin_rehearsal(group.size);
  writer.collective(instruction.kind, instruction.bytes, 0, false);
  const auto [first, last] = std::ranges::minmax(run(std::move(members), writer.finish(1)));
  have_ended_together_ = have_ended_together_ && first == last;
  return known->second = last.since_start();
}

Duration Rehearsals::of_message(NpuId source, NpuId destination, Bytes bytes) {
  const auto [known, is_new] = messages_.try_emplace({source, destination, bytes});
  if (!is_new) return known->second;
  ScriptWriter writer = begin_rehearsal(2);
  writer.send(1, 0, bytes, "");
  writer.begin_stage();
  writer.receive(-1, 0, bytes, "");
  return known->second = run({source, destination}, writer.finish(1))[1].since_start();
}

}  // namespace orrery
