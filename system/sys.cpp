#include "system/sys.h"

#include <algorithm>

#include "system/tags.h"

namespace orrery {

namespace {

Message go_ahead_for(const Message& message) {
  constexpr Bytes go_ahead_bytes = 8192;
  return {message.destination, message.source, message.tag | tags::go_ahead_bit, go_ahead_bytes};
}

}  // namespace

void Sys::set_client(SysClient& client) {
  constexpr std::uint32_t most_streams_set_aside = 8;
  client_ = &client;
  streams_.make_room_for(std::min(context_->config.splits, most_streams_set_aside));
  queues_.grow_to(std::min<std::size_t>(context_->planner.queue_count(), most_streams_set_aside));
  collectives_.make_room_for(1);
  histories_.reserve(1);
}

void Sys::wait(Duration time, std::uint32_t ticket) {
  context_->network.sim_schedule(id_, time, resume(Resume::client, ticket));
}

void Sys::send(NpuId destination, Tag tag, Bytes bytes, std::uint32_t ticket) {
  post_send({id_, destination, tag, bytes}, resume(Resume::client, ticket));
}

void Sys::receive(NpuId source, Tag tag, Bytes bytes, std::uint32_t ticket) {
  post_receive({source, id_, tag, bytes}, resume(Resume::client, ticket));
}

void Sys::access_remote_memory(Bytes bytes, std::uint32_t ticket) {
  context_->memory.access(id_, bytes, resume(Resume::client, ticket));
}

void Sys::notify_finished() {
  context_->network.sim_notify_finished(id_);
  if (context_->background != nullptr) context_->background->on_finished(id_);
}

SysExtras& Sys::extras() {
  if (!extras_) extras_ = std::make_unique<SysExtras>();
  return *extras_;
}

void Sys::hold_until_go_ahead(Message message, Callback on_arrival) {
  context_->network.sim_recv(go_ahead_for(message),
                             resume(Resume::go_ahead, extras().held_sends.add({message, on_arrival})));
}

void Sys::give_go_ahead(Message message) { context_->network.sim_send(go_ahead_for(message), Callback()); }

void Sys::send_held(std::uint32_t slot) {
  context_->network.sim_send(extras_->held_sends[slot].message, extras_->held_sends[slot].on_arrival);
  extras_->held_sends.release(slot);
}

void Sys::send_after(Duration delay, const Message& message) {
  context_->network.sim_schedule(
      id_, delay, resume(Resume::delayed_send, extras().held_sends.add({message, Callback()})));
}

void Sys::send_delayed(std::uint32_t slot) {
  const Message message = extras_->held_sends[slot].message;
  extras_->held_sends.release(slot);
  post_send(message, Callback());
}

void Sys::prepare_unpacked(std::uint32_t slot) {
  const SysExtras::PackedToken packed = extras_->packed_tokens[slot];
  extras_->packed_tokens.release(slot);
  phase_of(packed.stream).prepare_plain(packed.token);
}

void Sys::on_callback(Callback callback) {
  const std::uint32_t slot = callback.index();
  switch (static_cast<Resume>(callback.kind())) {
    case Resume::stream_received:
    case Resume::stream_received_last: {
      Phase phase = phase_of(slot);
      phase.has_received_ = true;
      return phase.plan().algorithm->on_received(phase);
    }
    case Resume::stream_ready:

      return streams_[slot].phase->algorithm->on_ready(phase_of(slot));
    case Resume::go_ahead:
      return send_held(slot);
    case Resume::delayed_send:
      return send_delayed(slot);
    case Resume::decompressed:
      return prepare_unpacked(slot);
    case Resume::stream_joins_switches:
      return phase_of(slot).join_switches();
    case Resume::custom_step:
      return end_step(slot);
    case Resume::bus:
      return extras_->bus.resume_at({*context_, id_}, slot);
    case Resume::background:
      return context_->background->on_sent(id_, slot);
    case Resume::client:
      return client_->on_done(slot);
  }
}

void Sys::prefetch(Callback callback, int stage) const {
  const auto what = static_cast<Resume>(callback.kind());
  const bool moves_on = what == Resume::stream_received_last || what == Resume::client;
  if (stage == 0) return prefetch_bytes(this, 2 * cache_line_bytes);
  if (what == Resume::stream_received || what == Resume::stream_ready) streams_.prefetch(callback.index());
  if (!moves_on) return;
  streams_.prefetch_first(4);
  queues_.prefetch_all();
  collectives_.prefetch_first(1);
  if (what != Resume::client) return;
  prefetch_bytes(histories_.data(), 1);
  prefetch_bytes(client_, 2 * cache_line_bytes);
}

std::optional<RunningCollective> Sys::find_collective(std::uint32_t ticket) const {
  for (const std::uint32_t slot : collectives_.live_slots()) {
    if (collectives_[slot].ticket == ticket) return collectives_[slot];
  }
  return std::nullopt;
}

std::optional<RunningCollective> Sys::find_collective(std::uint32_t communicator,
                                                      std::uint32_t number) const {
  for (const std::uint32_t slot : collectives_.live_slots()) {
    const RunningCollective& running = collectives_[slot];
    if (running.request.communicator.id == communicator && running.number == number) return running;
  }
  return std::nullopt;
}

std::uint32_t Sys::collectives_started(std::uint32_t communicator) const {
  const auto found = std::ranges::find(histories_, communicator, &CommunicatorHistory::communicator);
  return found == histories_.end() ? 0 : found->collectives;
}

double Sys::collective_progress(std::uint32_t ticket, double carried) {
  const std::optional<RunningCollective> running = find_collective(ticket);
  if (!running) return 1;
  if (running->request.custom != nullptr)
    return 1 - static_cast<double>(running->parts_left) / running->parts;
  double done = 1;
  for (const std::uint32_t slot : streams_.live_slots()) {
    const Stream& stream = streams_[slot];
    if (collectives_[stream.collective].ticket != ticket) continue;
    const Algorithm& algorithm = *stream.phase->algorithm;
    double phases_left = 1;
    if (stream.peers.count > 0)
      phases_left -=
          algorithm.progress(phase_of(slot)) + carried * algorithm.progress_under_way(phase_of(slot));
    std::uint32_t phases = tags::phase_of(stream.tag) + 1;
    for (const PhasePlan* phase = stream.phase; !phase->is_last; ++phase) {
      ++phases_left;
      ++phases;
    }
    done -= phases_left / phases / running->parts;
  }
  return done;
}

}  // namespace orrery
