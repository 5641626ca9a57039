#include "workload/script/script_runner.h"

#include <fmt/core.h>

#include <utility>

#include "support/error.h"
#include "support/text/text.h"
#include "system/survey/ring_end.h"
#include "system/tags.h"
#include "workload/compute_noise.h"
#include "workload/script/script_job.h"

namespace orrery {
namespace {

using Action = Instruction::Action;

Activity activity_of(const Instruction& instruction) {
  return instruction.action == Action::compute ? Activity::compute : Activity::communication;
}

/// A pipeline's pause is a send that blocks. Any other runs beside its collective, or is idle time.
bool is_activity(const Instruction& instruction) {
  return instruction.action != Action::barrier &&
         (instruction.action != Action::pause || instruction.serves == ParallelKind::pipeline);
}

}  // namespace

ScriptRunner::ScriptRunner(Sys& sys, std::uint32_t npu, ScriptJob& job)
    : Program(sys, job.description_.start),
      job_(&job),
      computes_until_(job.description_.start),
      npu_(npu),
      stage_(job.stage_map_.stage_of(npu)) {}

const std::vector<Instruction>& ScriptRunner::instructions() const { return job_->script_.stages[stage_]; }

ScriptRunner::Records& ScriptRunner::records() {
  if (!records_) records_ = std::make_unique<Records>();
  return *records_;
}

NpuId ScriptRunner::peer_of(const Instruction& message) const {
  return job_->world_.members[npu_ + static_cast<std::uint32_t>(message.offset)];
}

// Background collectives are ignored here, because the main lane would wait just as long without
// them.
Program::Waiting ScriptRunner::waiting() const {
  if (lanes_[main_lane].position == instructions().size()) return Waiting::no;
  const Instruction& instruction = instructions()[lanes_[main_lane].position];
  if (instruction.action == Action::receive) return Waiting::for_sender;
  if (instruction.action == Action::barrier)
    return job_->script_.stages.size() > 1 ? Waiting::for_pipeline : Waiting::at_barrier;
  const bool is_barrier =
      instruction.action == Action::collective && instruction.kind == CollectiveKind::barrier;
  return is_barrier ? Waiting::at_barrier : Waiting::no;
}

void ScriptRunner::on_done(std::uint32_t ticket) {
  if (ticket != start_ticket) {
    if ((ticket & detached_ticket) == detached_ticket) return on_detached(ticket);
    const std::uint32_t lane = ticket & background_lane;
    if ((ticket & flow_is_due) != 0) return send_flow(ticket >> flow_shift, lane);
    if ((ticket & flow_arrived) != 0) records_->flows[ticket >> flow_shift].end = sys().now();
    if (--lanes_[lane].outstanding > 0) return;
    if (lane == main_lane) {
      const Instruction& ended = instructions()[lanes_[lane].position];
      if (ended.action == Action::compute && pays_for_overlap()) return;
      count_time_in(ended);
    }
    end(lane);
  }
  go_on();
}

bool ScriptRunner::pays_for_overlap() {
  if (job_->script_.overlap_slowdown == 0) return false;
  clock().advance(sys().now());
  if (!records_ && times().overlap == Duration()) return false;
  const Duration overlap = times().overlap - records().overlap_paid;
  records_->overlap_paid = times().overlap;
  if (std::exchange(records_->is_paying, false) || overlap == Duration()) return false;
  records_->is_paying = true;
  lanes_[main_lane].outstanding = 1;
  const Duration lost = Duration::nearest_ps(overlap.ns() * job_->script_.overlap_slowdown);
  computes_until_ = sys().now() + lost;
  sys().wait(lost, main_lane);
  return true;
}

void ScriptRunner::count_time_in(const Instruction& instruction) {
  const Duration with_bubble = sys().now() - waiting_since() + waits().bubble;
  count_wait(sys().now(), instruction.action == Action::receive
                              ? job_->send_times_.take(peer_of(instruction), sys().id(), instruction.subject)
                              : Instant());
  if (instruction.serves != ParallelKind::none)
    records().exposed.at(static_cast<std::size_t>(instruction.serves)) += with_bubble - waits().bubble;
}

void ScriptRunner::go_on() {
  const std::vector<Instruction>& script = instructions();
  Lane& main = lanes_[main_lane];
  while (step_ < job_->script_.steps) {
    run_background();
    if (main.outstanding > 0) return;
    const Instruction* next = main.position < script.size() ? &script[main.position] : nullptr;
    if ((next == nullptr || next->action == Action::join) && lanes_[background_lane].outstanding > 0) return;
    if (next == nullptr) {
      lanes_ = {};
      ++step_;
    } else if (next->is_detached) {
      start_detached(main.position++);
    } else if (next->action == Action::await && records().detached.has(next->offset)) {
      return;
    } else if (next->is_background || next->action == Action::join || next->action == Action::await) {
      if (next->serves != ParallelKind::none) count_time_in(*next);
      if (!next->is_background) job_->fronts_.note(stage_, step_, main.position, sys().now());
      ++main.position;
    } else {
      run(main_lane);
    }
  }
  if (has_detached()) return;
  clock().advance(sys().now());
  sys().notify_finished();
}

void ScriptRunner::start_detached(std::uint32_t position) {
  const Instruction& instruction = instructions()[position];
  job_->spans_.note(step_, instruction.phase, sys().now());
  const std::uint32_t entry = begin_activity(instruction);
  const std::uint32_t ticket =
      ticket_of(records().detached.add({step_, position, instruction.offset, entry}));
  if (sys().start_collective(job_->request_of(instruction, npu_), ticket)) return;
  end_activity(instruction, entry);
  records_->detached.remove(ticket >> flow_shift);
}

void ScriptRunner::on_detached(std::uint32_t ticket) {
  DetachedCollectives::Running& running = records_->detached[ticket >> flow_shift];
  const Instruction& instruction = instructions()[running.position];
  if ((ticket & delay_is_over) == 0) {
    end_activity(instruction, running.entry);
    running.is_delayed = true;
    if (instruction.time > Duration()) return sys().wait(instruction.time, ticket | delay_is_over);
  }
  job_->spans_.note(running.step, instruction.phase, sys().now());
  job_->fronts_.note(stage_, running.step, running.position, sys().now());
  records_->detached.remove(running.number);
  go_on();
}

void ScriptRunner::run_background() {
  Lane& background = lanes_[background_lane];
  while (background.outstanding == 0 && background.position < lanes_[main_lane].position) {
    if (const Instruction& next = instructions()[background.position];
        next.is_background && !next.is_detached) {
      run(background_lane);
    } else {
      ++background.position;
    }
  }
}

void ScriptRunner::run(std::uint32_t lane) {
  const Instruction& instruction = instructions()[lanes_[lane].position];
  const Instant now = sys().now();
  job_->spans_.note(step_, instruction.phase, now);
  if (lane == main_lane) begin_wait(now);
  if (is_activity(instruction)) {
    const std::uint32_t entry = begin_activity(instruction);
    if (records_) records_->open_entry.at(lane) = entry;
  }
  lanes_[lane].outstanding = start(instruction, lane);
  if (lanes_[lane].outstanding == 0) end(lane);
}

void ScriptRunner::end(std::uint32_t lane) {
  job_->fronts_.note(stage_, step_, lanes_[lane].position, sys().now());
  const Instruction& instruction = instructions()[lanes_[lane].position++];
  job_->spans_.note(step_, instruction.phase, sys().now());
  if (is_activity(instruction)) end_activity(instruction, records_ ? records_->open_entry.at(lane) : 0);
}

std::uint32_t ScriptRunner::begin_activity(const Instruction& instruction) {
  const Instant now = sys().now();
  clock().begin(activity_of(instruction), now);
  if (!job_->system_.records_timeline_of(sys().id())) return 0;
  records().timeline.push_back({instruction.label, activity_of(instruction), now, now});
  return static_cast<std::uint32_t>(records_->timeline.size() - 1);
}

void ScriptRunner::end_activity(const Instruction& instruction, std::uint32_t entry) {
  clock().end(activity_of(instruction), sys().now());
  if (job_->system_.records_timeline_of(sys().id())) records_->timeline[entry].end = sys().now();
}

std::uint32_t ScriptRunner::start(const Instruction& instruction, std::uint32_t lane) {
  switch (instruction.action) {
    case Action::compute: {
      const double scale = job_->system_.compute_scale * job_->load_of(instruction, npu_);
      const Duration nominal =
          scale == 1 ? instruction.time : Duration::nearest_ps(instruction.time.ns() * scale);
      const std::uint64_t operation = (std::uint64_t{step_} << 32) | lanes_[lane].position;
      const ComputeNoise& noise = job_->description_.noise;
      const Duration time =
          noise.with_spells(noise.apply(nominal, instruction.jitter, npu_, operation), npu_, sys().now());
      sys().wait(time, lane);
      if (lane == main_lane) computes_until_ = sys().now() + time;
      return 1;
    }
    case Action::collective:
      return sys().start_collective(job_->request_of(instruction, npu_), lane) ? 1 : 0;
    case Action::send:
      job_->send_times_.note(
          {sys().id(), peer_of(instruction), instruction.subject, job_->scaled(instruction.bytes)});
      sys().send_and_go_on(peer_of(instruction), instruction.subject, job_->scaled(instruction.bytes));
      return 0;
    case Action::receive:
      sys().receive(peer_of(instruction), instruction.subject, job_->scaled(instruction.bytes), lane);
      return 1;
    case Action::flows:
      return start_flows(instruction, lane);
    case Action::pause:
      sys().wait(instruction.time, lane);
      return 1;
    default:
      job_->engine_.arrive(job_->barrier_);
      return 1;
  }
}

std::uint64_t ScriptRunner::salt_of_flows(std::uint32_t position) const {
  return random_bits(job_->description_.noise.salt, Draw::flows, step_, position);
}

std::uint32_t ScriptRunner::start_flows(const Instruction& instruction, std::uint32_t lane) {
  const Members& npus = job_->world_.members;
  const std::uint64_t salt = salt_of_flows(lanes_[lane].position);
  std::uint32_t count = 0;
  job_->script_.flow_sets[instruction.subject].for_each_of(npu_, npus.count, salt, [&](const Flow& flow) {
    ++count;
    const Tag tag = tags::flow(salt + flow.path);
    if (flow.source != npu_) return sys().receive(npus[flow.source], tag, 0, lane);
    const auto number = static_cast<std::uint32_t>(records().flows.size());
    if (number >= Callback::max_index >> flow_shift) {
      throw Error(ExitCode::bad_input,
                  fmt::format("an NPU of job {} sends more than the limit of {} flows; give it fewer steps",
                              in_quotes(job_->description_.name), number));
    }
    records_->flows.push_back(
        {npus[flow.destination], tag, job_->scaled(flow.bytes), sys().now() + flow.delay});
    if (flow.delay == Duration()) return send_flow(number, lane);
    sys().wait(flow.delay, (number << flow_shift) | flow_is_due | lane);
  });
  return count;
}

void ScriptRunner::send_flow(std::uint32_t number, std::uint32_t lane) {
  const FlowRecord& flow = records_->flows[number];
  sys().send(flow.destination, flow.tag, flow.bytes, (number << flow_shift) | flow_arrived | lane);
}

std::pair<std::uint32_t, Instant> ScriptRunner::next_start(Instant reached) const {
  const Lane& main = lanes_[main_lane];
  if (main.outstanding == 0) return {main.position, std::max(reached, computes_until_)};
  const bool is_on_links =
      job_->fastest_rate_ > 0 && instructions()[main.position].action == Action::collective;
  return {main.position + 1, is_on_links ? earliest_ring_end(job_->layer_, *job_->network_, sys().id(),
                                                             main_lane, job_->fastest_rate_, reached)
                                         : std::max(reached, computes_until_)};
}

Instant ScriptRunner::earliest_output(Instant reached, Border border) {
  const StageOutlook& outlook = job_->outlooks_[static_cast<std::size_t>(border)][stage_];
  Duration soonest = sys().messenger().holds_sends() ? outlook.while_holding_sends() : Duration::forever();
  if (has_detached()) soonest = std::min(soonest, outlook.while_in_background());
  if (step_ == job_->script_.steps) return capped_sum(reached, soonest);
  if (lanes_[main_lane].outstanding > 0)
    soonest = std::min(soonest, outlook.while_running(lanes_[main_lane].position));
  if (lanes_[background_lane].outstanding > 0) soonest = std::min(soonest, outlook.while_in_background());
  const auto [position, start] = next_start(reached);
  return std::min(capped_sum(reached, soonest), capped_sum(start, outlook.to_other_rank(position)));
}

Instant ScriptRunner::earliest_arrival(Instant reached) const {
  const Lane& main = lanes_[main_lane];
  if (step_ == job_->script_.steps) return Instant::never();
  if (main.outstanding > 0 && instructions()[main.position].action == Action::barrier) return reached;
  const auto [position, start] = next_start(reached);
  return capped_sum(start, job_->outlooks_.front()[stage_].to_barrier(position));
}

void ScriptRunner::transfer(StateArchive& archive) {
  transfer_times(archive);
  archive.field("step", step_).field("lanes", lanes_);
  archive.group_if(records_ != nullptr, "records", [&] { records().transfer(archive); });
  const Lane& main = lanes_[main_lane];
  if (!archive.is_restoring() || main.outstanding == 0 ||
      instructions()[main.position].action != Action::barrier)
    return;
  job_->engine_.act_as(sys().id());
  job_->engine_.arrive(job_->barrier_);
}

CollectiveRequest ScriptRunner::request_for(std::uint32_t ticket) const {
  const bool is_detached = (ticket & detached_ticket) == detached_ticket;
  const std::uint32_t position =
      is_detached ? records_->detached[ticket >> flow_shift].position : lanes_.at(ticket).position;
  return job_->request_of(instructions()[position], npu_);
}

double ScriptRunner::share_left_of_detached(std::uint32_t position, double carried) const {
  if (!instructions()[position].is_detached || !has_detached()) return 0;
  double left = 0;
  for (const DetachedCollectives::Running& running : records_->detached.all()) {
    if (running.position == position) left += 1 - sys().collective_progress(ticket_of(running), carried);
  }
  return left;
}

void ScriptRunner::measure(WorkMeter& meter) const {
  const Script& script = job_->script_;
  const double carried = meter.share_carried(sys().id());
  for (std::uint32_t position = 0; position < instructions().size(); ++position) {
    const Instruction& instruction = instructions()[position];
    const std::uint32_t lane = instruction.is_background ? background_lane : main_lane;
    const std::uint32_t outstanding = position == lanes_[lane].position ? lanes_[lane].outstanding : 0;
    const double bytes = static_cast<double>(instruction.bytes) * job_->system_.communication_scale;
    double done = position < lanes_[lane].position ? 1 : 0;
    double work =
        instruction.action == Action::send ? meter.of_messages(1, bytes) : meter.of_timer(instruction.time);
    if (instruction.action == Action::compute && outstanding > 0) {
      done = std::min((sys().now() - waiting_since()).ns() / instruction.time.ns(), 1.0);
    } else if (instruction.action == Action::collective) {
      work = meter.of_collective(instruction.kind, bytes, script.groups[instruction.subject].size);
      if (outstanding > 0) done = sys().collective_progress(lane, carried);
      done -= share_left_of_detached(position, carried);
    } else if (instruction.action == Action::flows) {
      double tickets = 0;
      script.flow_sets[instruction.subject].for_each_of(
          npu_, job_->description_.npus, salt_of_flows(position), [&](const Flow& flow) {
            ++tickets;
            if (flow.source == npu_)
              work +=
                  meter.of_messages(1, static_cast<double>(flow.bytes) * job_->system_.communication_scale);
          });
      if (outstanding > 0) done = 1 - outstanding * (1 - carried) / tickets;
    }
    meter.add(work * script.steps, (step_ + done) / script.steps);
  }
}

std::vector<TimelineEntry> ScriptRunner::timeline() const {
  std::vector<TimelineEntry> entries;
  if (!records_) return entries;
  const auto is_under_way = [&](std::uint32_t lane, std::uint32_t id) {
    return lanes_[lane].outstanding > 0 && is_activity(instructions()[lanes_[lane].position]) &&
           records_->open_entry.at(lane) == id;
  };
  for (std::uint32_t id = 0; id < records_->timeline.size(); ++id) {
    if (is_under_way(main_lane, id) || is_under_way(background_lane, id) || records_->detached.is_sending(id))
      continue;
    const TimedInstruction& timed = records_->timeline[id];
    entries.push_back({id, job_->script_.labels[timed.label], timed.activity, timed.start, timed.end});
  }
  return entries;
}

std::span<const FlowRecord> ScriptRunner::flows() const {
  return records_ ? std::span(records_->flows) : std::span<const FlowRecord>();
}

Wait ScriptRunner::first_wait() const {
  Wait wait;
  wait.npu = sys().id();
  const auto is_in_collective = [&](const Instruction& instruction, std::uint32_t step,
                                    std::uint32_t ticket) {
    wait.operation = fmt::format("{} in step {}", in_quotes(job_->script_.labels[instruction.label]), step);
    const std::optional<RunningCollective> collective = sys().find_collective(ticket);
    if (collective) {
      wait.describe(*collective, in_quotes(job_->description_.name + "/" +
                                           job_->script_.groups[instruction.subject].name));
    }
    return collective.has_value();
  };
  if (has_detached()) {
    const DetachedCollectives::Running& oldest = records_->detached.all().front();
    if (is_in_collective(instructions()[oldest.position], oldest.step, ticket_of(oldest))) return wait;
  }
  for (const std::uint32_t lane : {background_lane, main_lane}) {
    if (lanes_[lane].outstanding == 0) continue;
    const Instruction& instruction = instructions()[lanes_[lane].position];
    if (is_in_collective(instruction, step_, lane)) break;
    if (instruction.action != Action::receive) continue;
    wait.kind = Wait::Kind::receive;
    wait.peer = peer_of(instruction);
    wait.tag = instruction.subject;
    wait.bytes = instruction.bytes;
  }
  return wait;
}

// Scripts are generated with both sides of every operation, so the part that another NPU waits for
// is taken to lie ahead.
Holdup ScriptRunner::holdup_of(const Wait& /*other*/) const { return {first_wait(), "a later operation"}; }

}  // namespace orrery
