#include "system/automatic/pipeline.h"

#include <algorithm>
#include <utility>

#include "network/network_backend.h"
#include "system/automatic/auto_planner.h"
#include "system/sys.h"
#include "system/tags.h"

namespace orrery {
namespace {

bool is_waiting(const Stream& stream) { return stream.peers.count == 0; }

constexpr std::uint64_t all_stages = UINT64_MAX;

const Recipe::Stage& stage_of(const Stream& stream, const Course& course) {
  return course.recipe->track_of(stream.chunk).stages[tags::phase_of(stream.tag)];
}

}  // namespace

void Pipeline::start(const CollectiveRequest& request, const Course& course, std::uint32_t ticket,
                     std::uint32_t number) {
  CommunicatorHistory& history = sys_.collectives().history_of(request.communicator.id);
  const std::uint32_t chunks = course.recipe->chunks();
  // Where dimensions are left out, the members run in several groups, whose recipes may differ.
  constexpr std::uint32_t enough_for_any = 1 << 20;
  const std::uint32_t streams = request.skipped_dimensions != 0 ? enough_for_any : chunks;
  const std::uint32_t collective =
      sys_.collectives().add({request,
                              sys_.now(),
                              ticket,
                              number,
                              course.roster->members().count,
                              chunks,
                              chunks,
                              {std::exchange(history.streams, history.streams + streams)},
                              no_slot,
                              course.recipe->fixed_cost,
                              &course.recipe->name,
                              course});
  const std::uint32_t before = std::exchange(history.last_in_line, collective);
  if (before == no_slot) return begin(collective);
  sys_.collectives()[before].next = collective;
}

void Pipeline::begin(std::uint32_t collective) {
  const std::uint32_t window = sys_.collectives()[collective].course.recipe->window();
  for (std::uint32_t chunk = 0; chunk < window; ++chunk) advance(add_stream(collective, chunk, all_stages));
}

std::uint32_t Pipeline::add_stream(std::uint32_t collective, std::uint32_t chunk, std::uint64_t open_stages) {
  const RunningCollective& running = sys_.collectives()[collective];
  Stream stream;
  stream.phase = &running.course.recipe->track_of(chunk).stages[0].plan;
  stream.tag =
      tags::stream(running.request.communicator.id, running.counters[0] + chunk, running.request.kind);
  stream.collective = collective;
  stream.chunk = chunk;
  stream.queue = no_slot;
  stream.open_stages() = open_stages;
  return sys_.scheduler().streams().add(stream);
}

void Pipeline::end_stage(std::uint32_t slot) {
  SlotPool<Stream>& streams = sys_.scheduler().streams();
  if (const Duration left = streams[slot].sending_until() - sys_.now(); left > Duration())
    return sys_.context().network.sim_schedule(sys_.id(), left, resume(Resume::stream_has_sent, slot));
  const RunningCollective& running = sys_.collectives()[streams[slot].collective];
  const std::uint32_t next_chunk = streams[slot].chunk + running.course.recipe->window();
  if (streams[slot].follower() == no_slot && next_chunk < running.parts) {
    const std::uint32_t follower = add_stream(streams[slot].collective, next_chunk, 0);
    streams[slot].follower() = follower;
  }
  ++streams[slot].tag;
  streams[slot].peers.count = 0;
  advance(slot);
}

void Pipeline::advance(std::uint32_t slot) {
  while (slot != no_slot) slot = find_next_stage(slot);
}

std::uint32_t Pipeline::find_next_stage(std::uint32_t slot) {
  SlotPool<Stream>& streams = sys_.scheduler().streams();
  Stream& stream = streams[slot];
  const Course& course = sys_.collectives()[stream.collective].course;
  const std::size_t stages = course.recipe->track_of(stream.chunk).stages.size();
  const std::uint64_t open = std::min<std::uint64_t>(stream.open_stages(), stages);
  while (tags::phase_of(stream.tag) < open && !course.seat(stream, tags::phase_of(stream.tag))) ++stream.tag;

  const std::uint32_t left = tags::phase_of(stream.tag);
  const std::uint32_t follower = stream.follower();
  const bool frees_follower = follower != no_slot && streams[follower].open_stages() < left;
  if (frees_follower) streams[follower].open_stages() = left;
  if (left == stages) {
    end_chunk(slot);
  } else if (!is_waiting(stream)) {
    stream.state = {};
    stream.phase->algorithm->start(sys_.scheduler().phase_of(sys_, slot));
  }
  return frees_follower && is_waiting(streams[follower]) ? follower : no_slot;
}

void Pipeline::end_chunk(std::uint32_t slot) {
  const std::uint32_t collective = sys_.scheduler().streams()[slot].collective;
  sys_.scheduler().streams().release(slot);
  const RunningCollective& running = sys_.collectives()[collective];
  if (running.parts_left == 1 && running.next != no_slot) {
    begin(running.next);
  } else if (running.parts_left == 1) {
    sys_.collectives().history_of(running.request.communicator.id).last_in_line = no_slot;
  }
  sys_.end_part_of(collective);
}

void Pipeline::send(Stream& stream, NpuId destination, Bytes bytes, Bytes paced_as) {
  SystemContext& context = sys_.context();
  const Wiring::Egress egress = context.automatic->wiring().egress(sys_.id(), destination);
  const Course& course = sys_.collectives()[stream.collective].course;
  const Recipe::Stage& stage = stage_of(stream, course);
  const double wire_factor = egress.is_scale_up ? stage.scale_up_wire_factor : stage.plan.wire_factor;
  const Compression& compression = context.config.compression;
  const Instant now = sys_.now();
  const Duration delay =
      (egress.is_scale_up ? stage.scale_up_step_cost : stage.plan.step_cost) +
      (stage.plan.has_costs ? compression.time(bytes, compression.compress_ns_per_byte) : Duration());

  Duration on_port =
      Duration::nearest_ps(static_cast<double>(on_wire(paced_as, wire_factor)) / egress.bytes_per_ns);
  // In turn, a direct exchange's messages would collide under ECMP one permutation at a time.
  constexpr int negligible_gaps = 8;
  const bool is_burst =
      context.shares_links && sends_bursts(stage.pattern) && on_port >= stage.gap * negligible_gaps;
  if (is_burst) on_port = {};
  // A request holds the way in, not the way out.
  Instant& port_is_free = sys_.messenger().port_free_at(2 * egress.port + (paced_as > bytes ? 1 : 0));
  const Instant start = std::max(now + delay, port_is_free) + (egress.is_scale_up ? Duration() : stage.gap);
  port_is_free = start + on_port;
  // The next chunk's delay may run beside this one's.
  stream.send_until(Instant::from_ps(port_is_free.ps() - delay.ps()));
  if (stage.pace > 1) stream.send_until(now + on_port * (std::int64_t{stage.pace} * course.recipe->depth));
  const Message message{sys_.id(), destination, stream.tag, on_wire(bytes, wire_factor)};
  const bool is_among_many = is_burst && stream.peers.count > NetworkApi::smallest_burst;
  if (start == now) return sys_.messenger().send_step(context, message, is_among_many);
  // A message that affects no other can be sent as of its time, which saves an event.
  if (NetworkBackend* network = context.uncoupled_network;
      network != nullptr && network->run_ahead_to(start)) {
    network->sim_send(message, Callback());
    network->run_ahead_to(now);
    return;
  }
  sys_.messenger().send_after(context, start - now, message, is_among_many);
}

void Pipeline::restore(Stream& stream) {
  const Course& course = sys_.collectives()[stream.collective].course;
  stream.phase = &stage_of(stream, course).plan;
  if (!is_waiting(stream)) course.seat(stream, tags::phase_of(stream.tag));
}

}  // namespace orrery
