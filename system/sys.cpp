#include "system/sys.h"

#include <algorithm>

#include "system/tags.h"

namespace orrery {

void Sys::wait(Duration time, std::uint32_t ticket) {
  context_->network.sim_schedule(id_, time, resume(Resume::client, ticket));
}

void Sys::send(NpuId destination, std::uint32_t tag, Bytes bytes, std::uint32_t ticket) {
  context_->network.sim_send({id_, destination, tags::point_to_point(tag), bytes},
                             resume(Resume::client, ticket));
}

void Sys::receive(NpuId source, std::uint32_t tag, Bytes bytes, std::uint32_t ticket) {
  context_->network.sim_recv({source, id_, tags::point_to_point(tag), bytes}, resume(Resume::client, ticket));
}

void Sys::on_callback(Callback callback) {
  const std::uint32_t slot = callback.index();
  switch (static_cast<Resume>(callback.kind())) {
    case Resume::stream_received:
      return streams_[slot].phase->algorithm->on_received(phase_of(slot));
    case Resume::stream_ready:
      return streams_[slot].phase->algorithm->on_ready(phase_of(slot));
    case Resume::client:
      return client_->on_done(slot);
  }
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

double Sys::collective_progress() {
  auto done = static_cast<double>(collectives_.live_slots().size());
  for (const std::uint32_t slot : streams_.live_slots()) {
    const Stream& stream = streams_[slot];
    double phases_left = 1 - (stream.peers.count > 0 ? stream.phase->algorithm->progress(phase_of(slot)) : 0);
    std::uint32_t phases = tags::phase_of(stream.tag) + 1;
    for (const PhasePlan* phase = stream.phase; !phase->is_last; ++phase) {
      ++phases_left;
      ++phases;
    }
    done -= phases_left / phases / collectives_[stream.collective].streams;
  }
  return done;
}

}  // namespace orrery
