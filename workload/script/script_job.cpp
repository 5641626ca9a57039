#include "workload/script/script_job.h"

#include <fmt/core.h>

#include <algorithm>

#include "support/error.h"
#include "system/collectives/custom/custom_check.h"
#include "system/streams/layout.h"
#include "workload/script/script_survey.h"
#include "workload/script/script_traffic.h"

namespace orrery {
namespace {

Bytes bytes_at(const Instruction& instruction, double load) {
  return load == 1 ? instruction.bytes
                   : static_cast<Bytes>(static_cast<double>(instruction.bytes) * load) + 1;
}

}  // namespace

ScriptJob::ScriptJob(const JobDescription& description, const Script& script, const JobSite& site)
    : description_(description),
      script_(script),
      stage_map_(script.stage_map()),
      system_(site.system.context().config),
      dimensions_(site.system.context().planner.dimensions()),
      server_size_(site.server_size),
      engine_(site.engine),
      layer_(site.system),
      send_times_(site.send_times),
      world_(site.world),
      fronts_(script) {
  site.ranks.agree([&] {
    const std::vector<std::uint32_t> own = own_members(world_.members, site.ownership);
    runners_.reserve(own.size());
    for (const std::uint32_t npu : own)
      runners_.emplace_back(site.system.sys(world_.members[npu]), npu, *this);
    spans_ = PhaseSpans(script_.phases, runners_.empty() ? 0 : script_.steps);
    check_custom_algorithms(site.warnings);
  });
  const bool has_barrier =
      std::ranges::count(script_.stages[0], Instruction::Action::barrier, &Instruction::action) > 0;
  if (has_barrier) barrier_ = engine_.add_barrier(static_cast<std::uint32_t>(runners_.size()), *this);
}

void ScriptJob::check_custom_algorithms(Warnings& warnings) {
  CustomCheck check(warnings);
  for (const Instruction& instruction : script_.stages[0]) {
    if (instruction.action != Instruction::Action::collective ||
        system_.custom.find(instruction.kind) == nullptr)
      continue;
    check.check(request_of(instruction, 0),
                fmt::format("'{}' of job '{}'", script_.labels[instruction.label], description_.name), 0);
  }
}

std::vector<Program*> ScriptJob::programs() { return pointers_to(runners_); }

TrafficPattern ScriptJob::traffic() const {
  return {!script_.flow_sets.empty() || !system_.custom.all.empty(), true};
}

std::string ScriptJob::describe() const {
  return fmt::format("{} on {}, {} a step", counted(script_.steps, "step"), counted(description_.npus, "NPU"),
                     counted(script_.stages[0].size(), "operation"));
}

std::vector<std::string> ScriptJob::communicator_names() const {
  std::vector<std::string> names;
  names.reserve(script_.groups.size());
  for (const GroupShape& group : script_.groups) names.push_back(group.name);
  return names;
}

bool ScriptJob::add_to(WorkSurvey& survey) {
  const auto request = [this](const Instruction& instruction, std::uint32_t npu) {
    return request_of(instruction, npu);
  };
  if (survey.ranks().is_root()) ScriptSurvey(script_, world_.members, system_, request).add_to(survey);
  return true;
}

void ScriptJob::add_traffic_to(JobTraffic& traffic, const Ranks& ranks) {
  if (ranks.is_root()) add_script_traffic(script_, world_.members, traffic);
}

void ScriptJob::on_release() {
  for (ScriptRunner& runner : runners_) {
    engine_.leave_barrier(runner.sys().id());
    runner.leave_barrier();
  }
}

// Any one member bounds the last arrival, so a few are asked each time.
Instant ScriptJob::earliest_completion(Instant reached) {
  constexpr int witnesses = 4;
  for (int i = 0; i < witnesses && !outlooks_.empty(); ++i) {
    next_witness_ = (next_witness_ + 1) % runners_.size();
    completion_bound_ = std::max(completion_bound_, runners_[next_witness_].earliest_arrival(reached));
  }
  return std::max(completion_bound_, reached);
}

std::optional<Reach> ScriptJob::survey_reach(const ReachSurvey& survey) {
  if (!runners_.empty())
    outlooks_.assign(survey.borders().size(), std::vector<StageOutlook>(script_.stages.size()));
  network_ = &survey.network();
  fastest_rate_ = survey.fastest_rate();
  std::vector<std::vector<const ScriptRunner*>> by_stage(script_.stages.size());
  for (const ScriptRunner& runner : runners_) by_stage[runner.stage()].push_back(&runner);
  Reach all;
  for (const std::vector<const ScriptRunner*>& runners : by_stage) {
    if (!runners.empty()) all.merge(survey_stage(runners, survey));
  }
  return all;
}

Reach ScriptJob::survey_stage(std::span<const ScriptRunner* const> runners, const ReachSurvey& survey) {
  using Action = Instruction::Action;
  const std::vector<Instruction>& instructions = script_.stages[runners.front()->stage()];
  const double least_factor = description_.noise.least_factor() * system_.compute_scale;
  absl::flat_hash_map<std::tuple<Action, CollectiveKind, std::int64_t, Bytes, bool>, Reach> known;
  std::vector<Reach> reaches;
  std::vector<Duration> least_times;
  Reach all;
  for (const Instruction& instruction : instructions) {
    const std::int64_t whom =
        instruction.action == Action::collective ? instruction.subject : std::int64_t{instruction.offset};
    const bool is_routed = instruction.routing_draw != 0;
    const auto [reach, is_new] =
        known.try_emplace({instruction.action, instruction.kind, whom, instruction.bytes, is_routed});
    for (std::size_t i = 0; is_new && i < runners.size(); ++i)
      reach->second.merge(reach_of(instruction, *runners[i], survey));
    all.merge(reach->second);
    if (outlooks_.empty()) continue;
    reaches.push_back(reach->second);
    const double least_ns =
        instruction.time.ns() * (is_routed ? script_.routing.of_others() : 1) *
        (instruction.action == Action::compute ? least_factor * (1 - instruction.jitter) : 1);
    least_times.push_back(Duration::floor_ns(std::clamp(least_ns - 1, 0.0, 1e15)));
  }
  for (const Border border : survey.borders()) {
    outlooks_[static_cast<std::size_t>(border)][runners.front()->stage()] =
        StageOutlook(instructions, across(border, reaches), least_times, script_.steps > 1);
  }
  return all;
}

Reach ScriptJob::reach_of(const Instruction& instruction, const ScriptRunner& runner,
                          const ReachSurvey& survey) {
  switch (instruction.action) {
    case Instruction::Action::collective: {
      // The least load stands for every draw.
      CollectiveRequest request = request_of(instruction, runner.number());
      if (request.is_uneven) request.bytes = scaled(bytes_at(instruction, script_.routing.of_others()));
      return survey.of_collective(runner.sys(), request);
    }
    case Instruction::Action::send:
      return survey.of_send(runner.sys(), runner.peer_of(instruction), scaled(instruction.bytes));
    case Instruction::Action::receive:
      return ReachSurvey::of_receive(runner.sys());
    case Instruction::Action::flows:
      return Reach::unknown();
    default:
      return {};
  }
}

double ScriptJob::drawn_load(std::uint32_t draw, std::uint32_t npu) const {
  const UnevenRouting& routing = script_.routing;
  const std::uint64_t busiest = random_bits(description_.noise.salt, Draw::experts, draw) % routing.size;
  return stage_map_.place_of(npu) / routing.stride % routing.size == busiest ? routing.busiest
                                                                             : routing.of_others();
}

CollectiveRequest ScriptJob::request_of(const Instruction& instruction, std::uint32_t npu) {
  const GroupShape& shape = script_.groups[instruction.subject];
  const std::uint32_t member = npu / shape.stride % shape.size;
  const std::uint32_t first = npu - member * shape.stride;
  const Members members = world_.members.slice(first, shape.size, shape.stride);
  const Layout*& layout = layout_of_group_[{instruction.subject, first}];
  if (layout == nullptr) {
    Layout found = layout_of(members, dimensions_, server_size_);
    const auto known = std::ranges::find(layouts_, found);
    layout = known != layouts_.end() ? &*known : &layouts_.emplace_back(std::move(found));
  }
  return {.communicator = {world_.id + instruction.subject, members, layout},
          .member = member,
          .kind = instruction.kind,
          .bytes = scaled(bytes_at(instruction, load_of(instruction, npu))),
          .priority = instruction.is_detached ? 0 : instruction.offset,
          .is_uneven = instruction.routing_draw != 0,
          .custom = system_.custom.find(instruction.kind),
          .precedence = instruction.precedence,
          .has_own_queues = script_.has_queues_per_group,
          .overhead = instruction.overhead,
          .is_frequent = script_.has_frequent_collectives};
}

}  // namespace orrery
