// The life of a collective's streams: from the ready list through one queue for each phase.
#include <algorithm>

#include "system/sys.h"
#include "system/tags.h"

namespace orrery {
namespace {

/// Moves to the next phase that this NPU takes part in. False if there is none.
bool advance(Stream& stream) {
  do {
    if (stream.phase->is_last) return false;
    stream.data = stream.phase->algorithm->output(*stream.phase, stream.data);
    ++stream.phase;
    ++stream.tag;
  } while (stream.phase->is_skipped);
  return true;
}

}  // namespace

bool Sys::start_collective(const CollectiveRequest& request, std::uint32_t ticket) {
  CommunicatorHistory& history = history_of(request.communicator.id);
  const std::uint32_t number = history.collectives++;
  const std::uint32_t taking_part = context_->planner.begin(request);
  const Chunking chunks = cut_into_chunks(request, context_->config.splits);
  if (taking_part == 1 || chunks.count == 0) {
    context_->totals.add(request, 1, Duration());
    return false;
  }

  queues_.resize(context_->planner.queue_count());
  create_streams(collectives_.add({request, now(), ticket, number, taking_part, chunks.count, chunks.count}),
                 chunks, history);
  for (const std::uint32_t slot : context_->ready_list) {
    if (streams_[slot].phase->is_skipped) advance(streams_[slot]);
    join_queue(slot);
    start_phases(streams_[slot].phase->queue);
  }
  return true;
}

CommunicatorHistory& Sys::history_of(std::uint32_t communicator) {
  const auto found = std::ranges::find(histories_, communicator, &CommunicatorHistory::communicator);
  if (found != histories_.end()) return *found;
  histories_.emplace_back().communicator = communicator;
  return histories_.back();
}

std::int64_t Sys::urgency_of(const CollectiveRequest& request) {
  const std::int64_t place = ++collectives_issued_;
  if (context_->config.policy == SchedulingPolicy::explicit_priority) return -request.priority;
  return context_->config.policy == SchedulingPolicy::lifo ? -place : place;
}

void Sys::create_streams(std::uint32_t collective, Chunking chunks, CommunicatorHistory& history) {
  const CollectiveRequest& request = collectives_[collective].request;
  Stream stream;
  stream.data = chunks.bytes;
  stream.collective = collective;
  stream.urgency = urgency_of(request);
  streams_.make_room_for(chunks.count);
  context_->ready_list.clear();
  for (std::uint32_t chunk = 0; chunk < chunks.count; ++chunk) {
    stream.phase = context_->planner.next_chunk(request, history);
    stream.tag = tags::stream(request.communicator.id, history.streams++, request.kind);
    context_->ready_list.push_back(streams_.add(stream));
  }
}

void Sys::join_queue(std::uint32_t slot) {
  Stream& stream = streams_[slot];
  const PhasePlan& phase = *stream.phase;
  const CollectiveRequest& request = collectives_[stream.collective].request;
  stream.index = request.member / phase.stride % phase.members;
  stream.peers = request.communicator.members.slice(request.member - stream.index * phase.stride,
                                                    phase.members, phase.stride);
  stream.state = {};
  queues_.enqueue(streams_, slot);
}

void Sys::start_phases(std::uint32_t queue) {
  for (std::uint32_t slot = 0;
       (slot = queues_.admit(streams_, queue, context_->phases_per_queue)) != no_slot;) {
    streams_[slot].phase->algorithm->start(phase_of(slot));
  }
}

void Sys::end_phase(std::uint32_t slot) {
  Stream& stream = streams_[slot];
  const std::uint32_t old_queue = stream.phase->queue;
  queues_.release(old_queue);
  if (advance(stream)) {
    join_queue(slot);
    start_phases(old_queue);
    start_phases(stream.phase->queue);
    return;
  }
  const std::uint32_t collective = stream.collective;
  streams_.release(slot);
  start_phases(old_queue);
  end_stream_of(collective);
}

void Sys::end_stream_of(std::uint32_t collective) {
  RunningCollective& running = collectives_[collective];
  if (--running.streams_left > 0) return;
  context_->totals.add(running.request, running.taking_part, now() - running.started);
  const std::uint32_t ticket = running.ticket;
  collectives_.release(collective);
  client_->on_done(ticket);
}

}  // namespace orrery
