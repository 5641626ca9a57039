#include "system/streams/stream_scheduler.h"

#include <algorithm>

#include "system/automatic/pipeline.h"
#include "system/automatic/recipe.h"
#include "system/collectives/algorithm_registry.h"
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

/// Fixed admission needs an order of collectives on which all members agree. There is one only within a
/// communicator, so each communicator gets its own queues.
std::uint32_t first_queue_of(Sys& sys, const CollectiveRequest& request) {
  if (!sys.context().admits_in_fixed_order && !request.has_own_queues) return 0;
  return static_cast<std::uint32_t>(sys.collectives().place_of(request.communicator.id) *
                                    sys.context().planner.queue_count());
}

/// A plan is saved as its remaining phases, and an algorithm as its name.
const PhasePlan* transfer_plan(StateArchive& archive, const PhasePlan* current, Planner& planner) {
  std::vector<PhasePlan> phases;
  while (!archive.is_restoring() && (phases.empty() || !phases.back().is_last))
    phases.push_back(current[phases.size()]);
  archive.list("phases", phases.size(), [&](std::size_t i) {
    PhasePlan& phase = archive.is_restoring() ? phases.emplace_back() : phases[i];
    const std::string name =
        archive.pass("algorithm", std::string(archive.is_restoring() ? "" : name_of(*phase.algorithm)));
    phase.transfer_fields(archive);
    if (archive.is_restoring()) phase.algorithm = &find_algorithm(name, phase.kind);
  });
  return archive.is_restoring() ? planner.keep(phases) : current;
}

std::size_t phases_after(const Stream& stream, const RunningCollective& running) {
  // A recipe's plans do not lie side by side.
  if (stream.is_pipelined())
    return running.course.recipe->track_of(stream.chunk).stages.size() - tags::phase_of(stream.tag) - 1;
  std::size_t later = 0;
  while (!stream.phase[later].is_last) ++later;
  return later;
}

}  // namespace

bool StreamScheduler::start(Sys& sys, const CollectiveRequest& request, std::uint32_t ticket,
                            std::uint32_t number) {
  const std::uint32_t taking_part = sys.context().planner.begin(request);
  const Protocol* protocol = sys.context().planner.protocol();
  const Chunking chunks = cut_into_chunks(request, splits_under(protocol, sys.context().config));
  if (taking_part == 1 || chunks.count == 0) return false;

  queues_.grow_to(first_queue_of(sys, request) + sys.context().planner.queue_count());
  const std::uint32_t collective =
      sys.collectives().add({request, sys.now(), ticket, number, taking_part, chunks.count, chunks.count});
  if (protocol != nullptr) sys.collectives()[collective].fixed_cost = protocol->fixed_cost;
  create_streams(sys, collective, chunks);
  sys.collectives()[collective].algorithm = &sys.context().planner.name_of_first_chunk();
  if (sys.context().admits_in_fixed_order) book_turns(sys, sys.collectives()[collective]);
  for (const std::uint32_t slot : sys.context().ready_list) {
    if (streams_[slot].phase->is_skipped) advance(streams_[slot]);
    join_queue(sys, slot);
    start_phases(sys, streams_[slot].queue);
  }
  return true;
}

// Books by phase and then by chunk, an order that is the same on every member.
void StreamScheduler::book_turns(Sys& sys, RunningCollective& running) {
  const std::uint32_t first_queue = first_queue_of(sys, running.request);
  for (std::size_t i = 0, is_over = 0; is_over == 0; ++i) {
    for (const std::uint32_t slot : sys.context().ready_list) {
      const PhasePlan& phase = streams_[slot].phase[i];
      running.counters.push_back(phase.is_skipped ? 0 : queues_.book_turn(first_queue + phase.queue));
      is_over = phase.is_last ? 1 : 0;
    }
  }
}

std::int64_t StreamScheduler::urgency_of(const SystemContext& context, const CollectiveRequest& request) {
  if (context.admits_in_fixed_order) return 0;
  const std::int64_t place = ++collectives_issued_;
  if (request.precedence == Precedence::before_all) return INT64_MIN;
  if (request.precedence != Precedence::by_policy)
    return request.precedence == Precedence::newest_first ? -place : place;
  if (context.config.policy == SchedulingPolicy::explicit_priority) return -request.priority;
  return context.config.policy == SchedulingPolicy::lifo ? -place : place;
}

void StreamScheduler::create_streams(Sys& sys, std::uint32_t collective, Chunking chunks) {
  const CollectiveRequest& request = sys.collectives()[collective].request;
  CommunicatorHistory& history = sys.collectives().history_of(request.communicator.id);
  Stream stream;
  stream.data = chunks.bytes;
  stream.collective = collective;
  stream.urgency = urgency_of(sys.context(), request);
  streams_.make_room_for(chunks.count);
  sys.context().ready_list.clear();
  for (std::uint32_t chunk = 0; chunk < chunks.count; ++chunk) {
    stream.chunk = chunk;
    stream.phase = sys.context().planner.next_chunk(request, history);
    stream.tag = tags::stream(request.communicator.id, history.streams++, request.kind);
    sys.context().ready_list.push_back(streams_.add(stream));
  }
}

void StreamScheduler::join_queue(Sys& sys, std::uint32_t slot) {
  Stream& stream = streams_[slot];
  const PhasePlan& phase = *stream.phase;
  const RunningCollective& running = sys.collectives()[stream.collective];
  const CollectiveRequest& request = running.request;
  stream.take_place_in(request);
  stream.state = {};
  stream.queue = first_queue_of(sys, request) + phase.queue;
  if (sys.context().admits_in_fixed_order) {
    stream.turn = running.counters[tags::phase_of(stream.tag) * running.parts + stream.chunk];
  } else if (sys.context().config.smallest_chunk_first) {
    stream.turn = std::max(stream.data, phase.algorithm->output(phase, stream.data));
  }
  queues_.enqueue(streams_, slot);
}

void StreamScheduler::start_phases(Sys& sys, std::uint32_t queue) {
  for (std::uint32_t slot = 0;
       (slot = queues_.admit(streams_, queue, sys.context().phases_per_queue)) != no_slot;) {
    streams_[slot].phase->algorithm->start(phase_of(sys, slot));
  }
}

void StreamScheduler::end_phase(Sys& sys, std::uint32_t slot) {
  Stream& stream = streams_[slot];
  if (stream.is_pipelined()) return Pipeline(sys).end_stage(slot);
  const std::uint32_t old_queue = stream.queue;
  queues_.release(old_queue);
  if (advance(stream)) {
    join_queue(sys, slot);
    start_phases(sys, old_queue);
    start_phases(sys, stream.queue);
    return;
  }
  const std::uint32_t collective = stream.collective;
  streams_.release(slot);
  start_phases(sys, old_queue);
  sys.end_part_of(collective);
}

double StreamScheduler::progress(Sys& sys, const RunningCollective& running, double carried) {
  double done = 1 - static_cast<double>(running.parts_left) / running.parts;
  for (const std::uint32_t slot : streams_.live_slots()) {
    const Stream& stream = streams_[slot];
    if (sys.collectives()[stream.collective].ticket != running.ticket) continue;
    const Algorithm& algorithm = *stream.phase->algorithm;
    double phases_left = 1;
    if (stream.peers.count > 0)
      phases_left -= algorithm.progress(phase_of(sys, slot)) +
                     carried * algorithm.progress_under_way(phase_of(sys, slot));
    const std::size_t later = phases_after(stream, running);
    phases_left += static_cast<double>(later);
    const auto phases = static_cast<double>(tags::phase_of(stream.tag) + 1 + later);
    done += (1 - phases_left / phases) / running.parts;
  }
  return done;
}

void StreamScheduler::transfer(Sys& sys, StateArchive& archive) {
  archive.field("collectives_issued", collectives_issued_);
  queues_.transfer(archive);
  archive.group("streams", [&] {
    streams_.transfer_with(archive, [&](Stream& stream) {
      archive.field("tag", stream.tag)
          .field("data", stream.data)
          .field("state", stream.state)
          .field("index", stream.index)
          .field("collective", stream.collective)
          .field("urgency", stream.urgency)
          .field("turn", stream.turn)
          .field("chunk", stream.chunk)
          .field("queue", stream.queue)
          .field("peer_count", stream.peers.count)
          .field("first_peer", stream.peers.first)
          .field("peer_stride", stream.peers.stride);
      if (stream.is_pipelined()) return;
      stream.peers.listed = sys.collectives()[stream.collective].request.communicator.members.listed;
      stream.phase = transfer_plan(archive, stream.phase, sys.context().planner);
    });
  });
}

}  // namespace orrery
