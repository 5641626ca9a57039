#include "system/sys.h"

#include <algorithm>

#include "engine/engine.h"
#include "system/automatic/auto_planner.h"
#include "system/automatic/pipeline.h"

namespace orrery {

void Sys::set_client(SysClient& client) {
  constexpr std::uint32_t most_streams_set_aside = 8;
  client_ = &client;
  scheduler_.make_room(std::min(context_->config.splits, most_streams_set_aside),
                       std::min<std::size_t>(context_->planner.queue_count(), most_streams_set_aside));
  collectives_.make_room_for_one();
}

void Sys::wait(Duration time, std::uint32_t ticket) {
  context_->network.sim_schedule(id_, time, resume(Resume::client, ticket));
}

void Sys::send(NpuId destination, Tag tag, Bytes bytes, std::uint32_t ticket) {
  messenger_.send(*context_, {id_, destination, tag, bytes}, resume(Resume::client, ticket));
}

void Sys::receive(NpuId source, Tag tag, Bytes bytes, std::uint32_t ticket) {
  Messenger::receive(*context_, {source, id_, tag, bytes}, resume(Resume::client, ticket));
}

void Sys::access_remote_memory(Bytes bytes, std::uint32_t ticket) {
  context_->memory.access(id_, bytes, resume(Resume::client, ticket));
}

bool Sys::start_collective(const CollectiveRequest& request, std::uint32_t ticket) {
  if (context_->engine != nullptr && !request.communicator.layout->is_within_server)
    context_->engine->set_outward(true);
  const std::uint32_t number = collectives_.history_of(request.communicator.id).collectives++;
  if (start_parts(request, ticket, number)) return true;
  static const std::string no_algorithm = "none";
  count(request, &no_algorithm, 1, Duration());
  return false;
}

bool Sys::start_parts(const CollectiveRequest& request, std::uint32_t ticket, std::uint32_t number) {
  if (request.custom != nullptr) return custom_steps_.start(*this, request, ticket, number);
  const std::optional<Course> course = course_of(*context_, request);
  if (!course) return scheduler_.start(*this, request, ticket, number);
  if (course->recipe == nullptr) return false;
  Pipeline(*this).start(request, *course, ticket, number);
  return true;
}

void Sys::count(const CollectiveRequest& request, const std::string* algorithm, std::uint32_t taking_part,
                Duration time) {
  const bool is_bounded = request.member == 0 && taking_part > 1 && context_->automatic != nullptr;
  context_->totals.add(request, {algorithm, taking_part, time,
                                 is_bounded ? context_->automatic->bound_of(request) : Duration()});
}

void Sys::end_part_of(std::uint32_t collective) {
  RunningCollective& running = collectives_[collective];
  if (--running.parts_left > 0) return;
  const Duration fixed_cost = running.fixed_cost + running.request.overhead;
  count(running.request, running.algorithm, running.taking_part, now() + fixed_cost - running.started);
  const std::uint32_t ticket = running.ticket;
  collectives_.release(collective);
  if (fixed_cost > Duration()) return wait(fixed_cost, ticket);
  client_->on_done(ticket);
}

void Sys::notify_finished() {
  context_->network.sim_notify_finished(id_);
  if (context_->background != nullptr) context_->background->on_finished(id_);
}

void Sys::on_callback(Callback callback) {
  const auto what = static_cast<Resume>(callback.kind());
  if (what != Resume::stream_ready && what != Resume::stream_received && what != Resume::stream_received_last)
    return on_rare_callback(callback);
  Phase phase = scheduler_.phase_of(*this, callback.index());
  if (what == Resume::stream_ready) return phase.plan().algorithm->on_ready(phase);
  phase.has_received_ = true;
  phase.plan().algorithm->on_received(phase);
}

[[gnu::noinline]] void Sys::on_rare_callback(Callback callback) {
  const std::uint32_t slot = callback.index();
  switch (static_cast<Resume>(callback.kind())) {
    case Resume::clear_to_send:
      return messenger_.on_clear_to_send(*context_, slot);
    case Resume::delayed_send:
      return messenger_.on_delay_over(*context_, slot);
    case Resume::decompressed:
      return data_path_.on_decompressed(site(), scheduler_.streams(), slot);
    case Resume::stream_joins_switches:
      return scheduler_.phase_of(*this, slot).join_switches();
    case Resume::stream_has_sent:
      return Pipeline(*this).end_stage(slot);
    case Resume::custom_step:
      return custom_steps_.end_step(*this, slot);
    case Resume::bus:
      return data_path_.on_bus(site(), slot);
    case Resume::background:
      return context_->background->on_sent(id_, slot);
    default:
      return client_->on_done(slot);
  }
}

void Sys::prefetch(Callback callback, int stage) const {
  const auto what = static_cast<Resume>(callback.kind());
  const bool moves_on = what == Resume::stream_received_last || what == Resume::client;
  if (stage == 0) return prefetch_bytes(this, 2 * cache_line_bytes);
  if (what == Resume::stream_received || what == Resume::stream_ready)
    scheduler_.streams().prefetch(callback.index());
  if (!moves_on) return;
  scheduler_.streams().prefetch_first(4);
  scheduler_.queues().prefetch_all();
  collectives_.prefetch_running();
  if (what != Resume::client) return;
  collectives_.prefetch_histories();
  prefetch_bytes(client_, 2 * cache_line_bytes);
}

double Sys::collective_progress(std::uint32_t ticket, double carried) {
  const std::optional<RunningCollective> running = collectives_.find(ticket);
  if (!running) return 1;
  if (running->request.custom != nullptr)
    return 1 - static_cast<double>(running->parts_left) / running->parts;
  return scheduler_.progress(*this, *running, carried);
}

void Sys::transfer(StateArchive& archive, const RunningCollectives::RequestOf& request_of) {
  collectives_.transfer(archive, request_of, context_->totals);
  scheduler_.transfer(*this, archive);
  messenger_.transfer(archive);
  data_path_.transfer(archive);
  custom_steps_.transfer(archive);
}

void Sys::finish_restoring() {
  for (const std::uint32_t slot : collectives_.slots())
    collectives_[slot].course = course_of(*context_, collectives_[slot].request).value_or(Course());
  for (const std::uint32_t slot : scheduler_.streams().live_slots()) {
    if (Stream& stream = scheduler_.streams()[slot]; stream.is_pipelined()) Pipeline(*this).restore(stream);
  }
}

}  // namespace orrery
