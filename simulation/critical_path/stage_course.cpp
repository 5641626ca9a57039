#include "simulation/critical_path/stage_course.h"

#include <algorithm>
#include <array>
#include <deque>
#include <map>
#include <tuple>
#include <utility>

#include "simulation/critical_path/link_tiers.h"

namespace orrery {
namespace {

using PathKind = PathCause::Part;

/// The kinds of job that do not say what a collective serves name their groups after it.
PathKind part_of_group(const std::string& name) {
  for (const auto& [word, part] : {std::pair("tensor", PathKind::tensor),
                                   {"tp", PathKind::tensor},
                                   {"expert", PathKind::expert},
                                   {"ep", PathKind::expert},
                                   {"data", PathKind::data},
                                   {"dp", PathKind::data},
                                   {"expert-data", PathKind::data},
                                   {"dp-ep", PathKind::data}}) {
    if (name == word) return part;
  }
  return PathKind::communication;
}

/// When each message left, in order, by its sender's stage, its receiver's and its tag.
using Departures = std::map<std::array<std::uint32_t, 3>, std::deque<Instant>>;

/// Names the cause of each instruction of a stage. The groups of its first NPU stand for all.
class CauseFinder {
 public:
  CauseFinder(const JobFronts& fronts, std::uint32_t stage)
      : fronts_(fronts), npus_(fronts.job.members()), npu_(fronts.script.stage_map().npu_at(stage, 0)) {}

  [[nodiscard]] std::uint32_t stage_of_peer(const Instruction& message) const {
    return fronts_.script.stage_map().stage_of(peer_of(message));
  }

  /// Of a message, a collective or flows.
  PathCause of(const Instruction& instruction) {
    const auto [known, is_new] =
        known_.try_emplace({instruction.action, instruction.subject, instruction.kind, instruction.bytes,
                            instruction.offset, instruction.serves});
    return is_new ? known->second = find(instruction) : known->second;
  }

 private:
  [[nodiscard]] std::uint32_t peer_of(const Instruction& message) const {
    return npu_ + static_cast<std::uint32_t>(message.offset);
  }

  [[nodiscard]] PathCause find(const Instruction& instruction) const {
    if (instruction.action == Instruction::Action::flows)
      return {PathKind::communication, outermost_tier(fronts_.wiring, npus_)};
    if (instruction.action != Instruction::Action::collective) {
      return {fronts_.script.stages.size() > 1 ? PathKind::pipeline : PathKind::communication,
              tier_between(fronts_.wiring, npus_[npu_], npus_[peer_of(instruction)])};
    }
    const GroupShape& shape = fronts_.script.groups[instruction.subject];
    const Members group =
        npus_.slice(npu_ - npu_ / shape.stride % shape.size * shape.stride, shape.size, shape.stride);
    return {instruction.serves != ParallelKind::none ? static_cast<PathKind>(instruction.serves)
                                                     : part_of_group(shape.name),
            tier_of_collective(fronts_.wiring, group, instruction.kind, instruction.bytes)};
  }

  const JobFronts& fronts_;
  Members npus_;
  std::uint32_t npu_;
  std::map<std::tuple<Instruction::Action, std::uint32_t, CollectiveKind, Bytes, std::int32_t, ParallelKind>,
           PathCause>
      known_;
};

class CourseWriter {
 public:
  CourseWriter(const JobFronts& fronts, std::uint32_t stage, Departures& departures)
      : fronts_(fronts), stage_(stage), causes_(fronts, stage), departures_(departures), now_(fronts.start) {}

  StageCourse write() && {
    const std::vector<Instruction>& instructions = fronts_.script.stages[stage_];
    const ComputeNoise& noise = fronts_.job.noise;
    is_uneven_ = !noise.slowdowns.empty() || !noise.stragglers.empty() ||
                 std::ranges::any_of(instructions, [](const Instruction& one) {
                   return one.jitter > 0 || one.routing_draw != 0;
                 });
    auto end = fronts_.by_stage[stage_].begin();
    for (std::uint32_t step = 0; step < fronts_.steps; ++step) {
      course_.reached.clear();
      for (const Instruction& instruction : instructions) {
        course_.reached.push_back(now_);
        instruction.is_background ? launch(instruction, *end++) : run(instruction, *end++);
      }
      course_.reached.push_back(now_);
    }
    join(Instant::never());
    add(background_until_, latest_begun_);
    return std::move(course_);
  }

 private:
  using Action = Instruction::Action;

  void add(Instant end, PathCause cause, std::uint32_t awaited = StageCourse::Stretch::any_stage) {
    if (end <= now_) return;
    now_ = end;
    course_.stretches.push_back({end, cause, awaited});
  }

  void launch(const Instruction& instruction, Instant end) {
    latest_begun_ = causes_.of(instruction);
    background_until_ = std::max(background_until_, end);
    if (instruction.is_detached) detached_[instruction.offset] = latest_begun_;
    if (!instruction.is_detached) lane_.push_back({end, latest_begun_});
  }

  void join(Instant end) {
    for (const StageCourse::Stretch& under_way : std::exchange(lane_, {}))
      add(std::min(under_way.end, end), under_way.cause);
  }

  // Jitter also makes some operations quicker, which offsets the next that is slow.
  void compute(const Instruction& instruction, Instant end) {
    const Duration nominal = Duration::nearest_ps(instruction.time.ns() * fronts_.compute_scale);
    const Duration overlap = std::clamp(background_until_ - now_, Duration(), nominal);
    const Instant expected =
        now_ + nominal + Duration::nearest_ps(overlap.ns() * fronts_.script.overlap_slowdown) + lead_;
    lead_ = std::max(expected - std::max(end, now_), Duration());
    add(is_uneven_ ? std::min(expected, end) : end, {PathKind::compute});
    add(end, {PathKind::stragglers});
  }

  void receive(const Instruction& instruction, Instant end) {
    const std::uint32_t sender = causes_.stage_of_peer(instruction);
    if (std::deque<Instant>& sent = departures_[{sender, stage_, instruction.subject}]; !sent.empty()) {
      add(std::min(sent.front(), end), {PathKind::bubble}, sender);
      sent.pop_front();
    }
    add(end, causes_.of(instruction));
  }

  void run(const Instruction& instruction, Instant end) {
    switch (instruction.action) {
      case Action::compute:
        return compute(instruction, end);
      case Action::receive:
        return receive(instruction, end);
      case Action::join:
        join(end);
        return add(end, latest_begun_);
      case Action::await:
        return add(end, detached_[instruction.offset]);
      case Action::pause:
        return add(end,
                   instruction.serves != ParallelKind::none ? latest_begun_ : PathCause{PathKind::delays});
      case Action::barrier:
        return add(end, {PathKind::bubble});
      default:
        return add(end, latest_begun_ = causes_.of(instruction));
    }
  }

  const JobFronts& fronts_;
  std::uint32_t stage_;
  CauseFinder causes_;
  Departures& departures_;
  bool is_uneven_ = false;
  StageCourse course_;
  Instant now_;
  /// By how much compute is ahead of its nominal time.
  Duration lead_;
  PathCause latest_begun_;
  Instant background_until_;
  /// The background lane's instructions since the last join.
  std::vector<StageCourse::Stretch> lane_;
  /// By the number that awaits them.
  std::map<std::int32_t, PathCause> detached_;
};

}  // namespace

std::string_view name_of(PathCause::Part part) {
  constexpr std::array<std::string_view, 5> others = {"communication", "compute", "delays", "bubble",
                                                      "stragglers"};
  const auto number = static_cast<std::size_t>(part);
  return number < parallel_kind_names.size() ? parallel_kind_names.at(number)
                                             : others.at(number - parallel_kind_names.size());
}

std::vector<StageCourse> courses_of_stages(JobFronts& fronts) {
  Departures departures;
  for (std::uint32_t stage = 0; stage < fronts.by_stage.size(); ++stage) {
    const std::vector<Instruction>& instructions = fronts.script.stages[stage];
    StageFronts::Front& front = fronts.by_stage[stage];
    front.resize(fronts.steps * instructions.size());
    const CauseFinder causes(fronts, stage);
    for (std::size_t i = 0; i < front.size(); ++i) {
      if (const Instruction& message = instructions[i % instructions.size()];
          message.action == Instruction::Action::send)
        departures[{stage, causes.stage_of_peer(message), message.subject}].push_back(front[i]);
    }
  }
  std::vector<StageCourse> courses;
  for (std::uint32_t stage = 0; stage < fronts.by_stage.size(); ++stage)
    courses.push_back(CourseWriter(fronts, stage, departures).write());
  return courses;
}

}  // namespace orrery
