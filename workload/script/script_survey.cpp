#include "workload/script/script_survey.h"

#include <absl/container/flat_hash_map.h>

#include <algorithm>
#include <tuple>

#include "workload/accounting/timeline.h"

namespace orrery {

void ScriptSurvey::add_to(WorkSurvey& survey) {
  std::vector<std::vector<Repeated>> stages;
  stages.reserve(script_.stages.size());
  for (const std::vector<Instruction>& instructions : script_.stages)
    stages.push_back(condense(instructions));
  add_listed_flows(survey, stages);

  // A pipeline of p stages and m micro-batches takes m + p - 1 turns of a stage, in which each works for m.
  const auto stage_count = static_cast<std::uint32_t>(stages.size());
  const auto micro_batches = static_cast<double>(
      std::ranges::count(script_.stages[0], Instruction::Action::send, &Instruction::action));
  const double stretch = micro_batches > 0 ? 1 + (stage_count - 1) / micro_batches : 1;

  const std::uint32_t width = npus_.count / stage_count;
  const std::uint32_t per_stage = std::clamp(survey.npus_per_job() / stage_count, 1U, width);
  for (std::uint32_t i = 0; i < per_stage * stage_count; ++i) {
    // One NPU from each of equal ranges of the job.
    const auto bound = [&](std::uint64_t range) {
      return static_cast<std::uint32_t>(range * width / per_stage);
    };
    const std::uint32_t size = bound(i + 1) - bound(i);
    const std::uint32_t in_order = bound(i) + static_cast<std::uint32_t>(evenly_spread(i) * size);
    const std::uint32_t npu = script_.stage_map().npu_at(in_order / width, in_order % width);
    survey.add_npu(npu, size,
                   [&](NpuSurvey& one) { return stretch * describe_npu(one, npu, stages[i / per_stage]); });
  }
}

std::vector<ScriptSurvey::Repeated> ScriptSurvey::condense(const std::vector<Instruction>& instructions) {
  std::vector<Repeated> all;
  absl::flat_hash_map<std::tuple<Instruction::Action, bool, CollectiveKind, std::int64_t, std::uint32_t>,
                      std::size_t>
      places;
  for (const Instruction& one : instructions) {
    const bool is_message =
        one.action == Instruction::Action::send || one.action == Instruction::Action::receive;
    const std::int64_t subject = is_message ? std::int64_t{one.offset} : one.subject;
    const auto [place, is_new] = places.try_emplace(
        {one.action, one.is_background, one.kind, subject, size_class(one.bytes)}, all.size());
    if (is_new) all.push_back({one});
    ++all[place->second].times;
    all[place->second].total_ns += one.time.ns();
  }
  return all;
}

void ScriptSurvey::add_listed_flows(WorkSurvey& survey, const std::vector<std::vector<Repeated>>& stages) {
  std::vector<double> uses(script_.flow_sets.size());
  for (const std::vector<Repeated>& stage : stages) {
    for (const Repeated& repeated : stage) {
      if (repeated.instruction.action == Instruction::Action::flows)
        uses[repeated.instruction.subject] +=
            repeated.times * script_.steps / static_cast<double>(stages.size());
    }
  }
  listed_ns_.assign(uses.size(), 0);
  if (std::ranges::all_of(script_.flow_sets, [](const FlowSet& set) { return set.listed().empty(); })) return;

  // The flows count as those of one more NPU, which stands for all and so has its share of each.
  survey.add_npu(npus_.count, npus_.count, [&](NpuSurvey& one) {
    for (std::size_t set = 0; set < uses.size(); ++set)
      listed_ns_[set] = describe_list(one, script_.flow_sets[set].listed(), uses[set]);
    return 0.0;
  });
}

double ScriptSurvey::describe_npu(NpuSurvey& survey, std::uint32_t npu,
                                  const std::vector<Repeated>& instructions) const {
  // The start of its program.
  survey.wait(1);
  // Each rank keeps the start and end of every phase of every step.
  survey.keep_records(static_cast<double>(script_.phases.size()) * script_.steps / npus_.count,
                      2 * sizeof(Instant));
  double main_ns = 0;
  double background_ns = 0;
  for (const Repeated& repeated : instructions)
    (repeated.instruction.is_background ? background_ns : main_ns) +=
        repeated.times * describe(survey, npu, repeated);
  return std::max(main_ns, background_ns) * script_.steps;
}

double ScriptSurvey::describe(NpuSurvey& survey, std::uint32_t npu, const Repeated& repeated) const {
  const Instruction& instruction = repeated.instruction;
  const double times = repeated.times * script_.steps;
  survey.note_operations(times);
  switch (instruction.action) {
    case Instruction::Action::collective:
      if (instruction.overhead > Duration()) survey.wait(times);
      return instruction.overhead.ns() + survey.collective(request_of_(instruction, npu), times);
    case Instruction::Action::send:
      return survey.send(
          npus_[npu], npus_[npu + static_cast<std::uint32_t>(instruction.offset)],
          {.count = times, .bytes = static_cast<double>(instruction.bytes) * system_.communication_scale});
    case Instruction::Action::flows: {
      const FlowSet& flows = script_.flow_sets[instruction.subject];
      return flows.listed().empty() ? describe_pattern(survey, npu, flows, times)
                                    : listed_ns_[instruction.subject];
    }
    case Instruction::Action::compute:
    case Instruction::Action::barrier:
      survey.wait(times);
      return repeated.total_ns / repeated.times * system_.compute_scale;
    case Instruction::Action::pause:
      survey.wait(times);
      return repeated.total_ns / repeated.times;
    default:
      return 0;
  }
}

double ScriptSurvey::describe_pattern(NpuSurvey& survey, std::uint32_t npu, const FlowSet& flows,
                                      double times) const {
  constexpr std::uint64_t most_routes = 32;
  std::uint64_t sent = 0;
  double at_once = 0;
  flows.for_each_of(npu, npus_.count, 0, [&](const Flow& flow) {
    if (flow.source != npu) return;
    ++sent;
    if (flow.delay == Duration()) ++at_once;
  });
  const std::uint64_t stride = sent / most_routes | 1;
  const std::uint64_t routes = (sent + stride - 1) / stride;
  const MessageBatch batch{
      .count = times * static_cast<double>(sent) / static_cast<double>(std::max<std::uint64_t>(routes, 1)),
      .at_once = at_once,
      .fan_in = flows.pattern() == FlowSet::Pattern::incast ? npus_.count - 1 : at_once};
  double ns = 0;
  std::uint64_t seen = 0;
  flows.for_each_of(npu, npus_.count, 0, [&](const Flow& flow) {
    if (flow.source == npu && seen++ % stride == 0) ns = std::max(ns, describe_flow(survey, flow, batch));
  });
  return ns;
}

double ScriptSurvey::describe_list(NpuSurvey& survey, const std::vector<Flow>& flows, double times) const {
  // Flows that start at different times are taken not to meet.
  using Start = std::pair<std::uint32_t, std::int64_t>;
  absl::flat_hash_map<Start, double> sent;
  absl::flat_hash_map<Start, double> received;
  absl::flat_hash_map<std::int64_t, double> started;
  for (const Flow& flow : flows) {
    ++sent[{flow.source, flow.delay.ps()}];
    ++received[{flow.destination, flow.delay.ps()}];
    ++started[flow.delay.ps()];
  }
  double ns = 0;
  for (const Flow& flow : flows) {
    const double at_once = sent[{flow.source, flow.delay.ps()}];
    const MessageBatch batch{
        .count = times / npus_.count,
        .at_once = at_once,
        .fan_in = received[{flow.destination, flow.delay.ps()}],
        .share_sending = std::min(started[flow.delay.ps()] / at_once / npus_.count, 1.0)};
    ns = std::max(ns, describe_flow(survey, flow, batch));
  }
  return ns;
}

double ScriptSurvey::describe_flow(NpuSurvey& survey, const Flow& flow, MessageBatch batch) const {
  batch.bytes = static_cast<double>(flow.bytes) * system_.communication_scale;
  batch.is_awaited = true;
  survey.keep_records(batch.count, sizeof(FlowRecord));
  if (flow.delay > Duration()) survey.wait(batch.count);
  return flow.delay.ns() + survey.send(npus_[flow.source], npus_[flow.destination], batch);
}

}  // namespace orrery
