#include "workload/script/script_writer.h"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "support/text/text.h"

namespace orrery {

using Action = Instruction::Action;

ScriptWriter::ScriptWriter(std::uint32_t npus, Place place) : place_(std::move(place)) {
  script_.groups.push_back({"all", npus, 1});
}

std::uint32_t ScriptWriter::begin_phase(const std::string& name) {
  phase_ = static_cast<std::uint32_t>(script_.phases.size());
  script_.phases.push_back(name);
  return phase_;
}

std::uint32_t ScriptWriter::add_group(const GroupShape& shape) {
  if (shape.size == 0 || shape.stride == 0 ||
      script_.groups[0].size % (std::uint64_t{shape.size} * shape.stride) != 0)
    throw InputError(place_, "this job's NPUs do not divide into the groups " + in_quotes(shape.name) +
                                 "; change its size");
  for (std::uint32_t known = 0; known < script_.groups.size(); ++known) {
    if (script_.groups[known].name == shape.name) return known;
  }
  script_.groups.push_back(shape);
  return static_cast<std::uint32_t>(script_.groups.size() - 1);
}

std::uint32_t ScriptWriter::add_flow_set(FlowSet flows) {
  const std::uint32_t npus = script_.groups[0].size;
  for (const Flow& flow : flows.listed()) {
    if (flow.source == flow.destination || std::max(flow.source, flow.destination) >= npus)
      throw InputError(
          place_,
          fmt::format(
              "this job of {} has a flow from {} to {}; mend its kind, so that flows join two of its NPUs",
              counted(npus, "NPU"), flow.source, flow.destination));
  }
  script_.flow_sets.push_back(std::move(flows));
  return static_cast<std::uint32_t>(script_.flow_sets.size() - 1);
}

void ScriptWriter::compute(Duration time, double jitter, const std::string& label) {
  if (time > Duration()) add({.action = Action::compute, .time = time, .jitter = jitter}, label);
}

bool ScriptWriter::has_peers(std::uint32_t group) const {
  if (group >= script_.groups.size())
    throw InputError(place_, "this kind of job uses a group that it has not added; mend the kind");
  return script_.groups[group].size > 1;
}

void ScriptWriter::collective(CollectiveKind kind, Bytes bytes, std::uint32_t group, bool is_background,
                              const std::string& label, std::int32_t priority) {
  if (!has_peers(group)) return;
  add({.action = Action::collective,
       .is_background = is_background,
       .kind = kind,
       .subject = group,
       .offset = priority,
       .bytes = bytes},
      label);
}

void ScriptWriter::detach(const DetachedCollective& collective, const std::string& label) {
  if (!has_peers(collective.group)) return;
  add({.action = Action::collective,
       .is_background = true,
       .kind = collective.kind,
       .is_detached = true,
       .precedence = collective.precedence,
       .subject = collective.group,
       .offset = collective.number,
       .bytes = collective.bytes,
       .time = collective.afterwards},
      label);
}

void ScriptWriter::await(std::int32_t number) { add({.action = Action::await, .offset = number}, ""); }

void ScriptWriter::pause(Duration time) {
  if (time > Duration()) add({.action = Action::pause, .time = time}, "");
}

void ScriptWriter::flows(std::uint32_t flow_set, bool is_background) {
  if (flow_set >= script_.flow_sets.size())
    throw InputError(place_, "this kind of job uses flows that it has not added; mend the kind");
  add({.action = Action::flows, .is_background = is_background, .subject = flow_set}, "");
}

void ScriptWriter::send(std::int32_t distance, std::uint32_t tag, Bytes bytes, const std::string& label) {
  add({.action = Action::send, .subject = tag, .offset = distance, .bytes = bytes}, label);
}

void ScriptWriter::receive(std::int32_t distance, std::uint32_t tag, Bytes bytes, const std::string& label) {
  add({.action = Action::receive, .subject = tag, .offset = distance, .bytes = bytes}, label);
}

void ScriptWriter::join() {
  if (std::exchange(needs_join_, false)) add({.action = Action::join}, "");
}

void ScriptWriter::barrier() { add({.action = Action::barrier}, ""); }

void ScriptWriter::add(Instruction instruction, const std::string& label) {
  if (script_.stages.empty() || script_.phases.empty())
    throw InputError(
        place_,
        "this kind of job writes an operation before it has begun a stage and a phase; mend the kind");
  if (++instructions_ > Script::max_instructions) {
    throw InputError(
        place_,
        fmt::format("one step of this job has more than the limit of {} operations; use fewer buckets, "
                    "layers or micro-batches",
                    Script::max_instructions));
  }
  if (instruction.bytes > max_transfer_bytes) {
    throw InputError(place_, "this job moves more than the limit of 1 PiB at once; check its sizes");
  }
  const auto [known, is_new] =
      labels_.try_emplace(label.empty() ? script_.phases[phase_] : label, labels_.size());
  if (is_new) script_.labels.push_back(known->first);
  instruction.label = known->second;
  instruction.phase = phase_;
  needs_join_ = needs_join_ || instruction.is_background;
  script_.stages.back().push_back(instruction);
}

void ScriptWriter::begin_pass(PassMark::Kind kind, std::int32_t micro_batch) {
  if (script_.stages.empty())
    throw InputError(place_, "this kind of job begins a pass before a stage; mend the kind");
  const auto stage = static_cast<std::uint32_t>(script_.stages.size() - 1);
  const auto position = static_cast<std::uint32_t>(script_.stages.back().size());
  script_.passes.push_back({kind, stage, micro_batch, stage, position, position});
}

Script ScriptWriter::finish(std::uint32_t steps) {
  if (script_.stages.empty() || script_.phases.empty() || script_.groups[0].size % script_.stages.size() != 0)
    throw InputError(place_,
                     "this job needs a phase, and a number of stages that divides its NPUs; change its size, "
                     "or mend its kind");
  const std::int64_t npus = script_.groups[0].size;
  const std::int64_t width = npus / std::ssize(script_.stages);
  for (std::int64_t stage = 0; stage < std::ssize(script_.stages); ++stage) {
    for (const Instruction& message : script_.stages[stage]) {
      if (message.action != Action::send && message.action != Action::receive) continue;
      if (stage * width + message.offset < 0 || (stage + 1) * width + message.offset > npus)
        throw InputError(
            place_, "this job has a message to or from beyond its NPUs; change its size, or mend its kind");
    }
  }
  script_.steps = steps;
  return std::move(script_);
}

}  // namespace orrery
