// A frame's way through a node, and onto the next link.

#include "network/packet/fabric/fabric.h"

#include <cstddef>
#include <cstring>

namespace orrery {
namespace {

enum ChanceUse : std::uint8_t { for_marking, for_error, for_coding, for_overflow };

/// It copies whole halves of the payload. The compiler's own copy would overlap them, and stall the next.
Frame frame_of(const Event& event) {
  static_assert(offsetof(Frame, next) == sizeof(Event::data) && offsetof(Frame, tag) == 32);
  Frame frame;
  std::memcpy(static_cast<void*>(&frame), reinterpret_cast<const std::byte*>(&event) + offsetof(Event, data),
              offsetof(Frame, tag));
  frame.tag = event.tag;
  frame.next = no_slot;
  return frame;
}

bool is_last_switch(const PortState& port, const Packet& packet) {
  return port.peer == packet.destination || port.link->leads_to_adapter;
}

}  // namespace

Fabric::Fabric(Engine& engine, const Router& router, const PathChooser& paths, const PacketConfig& config,
               PacketLog& log, std::uint64_t seed)
    : engine_(engine),
      router_(router),
      paths_(paths),
      config_(config),
      log_(log),
      salt_(random_bits(seed, Draw::packets)),
      npus_(router.topology().npu_count()),
      handler_(engine.add_handler(*this, "fabric")),
      classes_(config),
      ports_(engine.ownership(), router.topology(), config),
      queues_(config, ports_),
      telemetry_(config, engine.ownership(), ports_.all().size(), paths.longest().round_trip),
      sampler_(config.recording, engine.ownership(), router.topology(), log) {}

void Fabric::connect(Transport& transport) {
  transport_ = &transport;
  early_arrival_ = transport.early_arrival().value_or(Duration());
}

[[gnu::flatten]] void Fabric::handle(const Event& event) {
  if (sampler_.is_due(event.target, event.time))
    sampler_.catch_up(event.target, ports_.of(event.target), event.time);
  if (event.code() == frame_arrives) {
    Frame frame = frame_of(event);
    return on_frame(event.target, frame);
  }
  if (event.code() == hop_record_arrives) return telemetry_.collect(event.target, event.payload<HopRecord>());

  const auto [number, pauses, of_class] = event.payload<PfcFrame>();
  PortState& port = ports_.of(event.target)[number];
  if (event.code() == port_wakes && event.time >= port.wake_at) port.wake_at = Instant::never();
  if (event.code() == pause_ends) return set_pause(port, of_class, false);
  if (event.code() == pfc_arrives) {
    ports_.of_class(port, of_class).is_paused = pauses;
    ports_.incidents(port).pauses += pauses ? 1 : 0;
    if (!config_.recording.pfc_file.empty())
      log_.pauses.push_back({event.time, event.target, number, pauses ? 1 : 0});
  }
  serve(port);
}

void Fabric::anticipate(const Event& event) const {
  if (event.code() != frame_arrives) return;
  const auto packet = event.payload<Packet>();
  // Switches write telemetry into data, and the sender reads it from the acknowledgement.
  if (packet.has(Packet::is_ack) == (event.target == packet.destination)) telemetry_.prefetch(packet);
  if (event.target == packet.destination) transport_->expect(packet);
}

// In a large fabric, a switch has left the cache since its last turn. Its ports and frames are fetched
// together, since one miss after another would take most of the run.
void Fabric::prefetch_busy(NodeId id, std::size_t events) const {
  constexpr std::size_t ports_that_fit_the_cache = 16384;
  constexpr std::size_t deepest = 8;
  const std::span<const PortState> ports = ports_.of(id);
  if (ports_.all().size() < ports_that_fit_the_cache || events < ports.size()) return;
  ports_.prefetch(ports);
  queues_.prefetch(ports, std::min(events / ports.size(), deepest));
}

[[gnu::always_inline]] inline void Fabric::on_frame(NodeId id, Frame& frame) {
  Packet& packet = frame.packet;
  telemetry_.claim(id, packet);
  if (id == packet.destination) return transport_->on_packet(packet, frame.tag);

  PortTable::Node& node = ports_.node(id);
  const std::span<PortState> ports = ports_.of(node);
  PortState& in = ports[packet.port];
  const std::uint32_t way = paths_.choose(id, packet, frame.tag, engine_.now(), ports);
  if (way == Router::no_way) return lose(in, frame, LossCause::link_down);
  PortState& out = ports[way];
  if (packet.hops_left == 1) return lose(out, frame, LossCause::hop_limit);
  if (packet.hops_left > 1) --packet.hops_left;
  const TrafficClass of_class = classes_.of(packet);
  if (out.link->queue_limit > 0) {
    if (!has_room(out, of_class, packet)) return overflow(out, of_class, frame);
  } else if (of_class != classes_.control()) {
    ClassState& from = ports_.of_class(in, of_class);
    if (!node.buffer.admit(from.ingress, *in.link, config_.wire_bytes(packet)))
      return lose(out, frame, LossCause::full_buffer);
    if (!from.pauses_peer && in.link->uses_pfc && node.buffer.should_pause(from.ingress, *in.link))
      set_pause(in, of_class, true);
  }
  offer(out, of_class, frame);
}

// A frame counts towards its queue until its last bit has left. An empty queue takes any frame.
bool Fabric::has_room(PortState& port, TrafficClass of_class, const Packet& packet) {
  const bool is_leaving = port.leaving_class == of_class && port.free_at > engine_.now();
  const std::int64_t held =
      ports_.of_class(port, of_class).class_bytes_queued + (is_leaving ? port.leaving_bytes : 0);
  const double limit =
      of_class == classes_.control() ? port.link->control_queue_limit : port.link->queue_limit;
  const auto needed = static_cast<double>(held + config_.wire_bytes(packet));
  if (held == 0 || needed <= limit * queue_scale(port)) return true;
  // However slow the link, a frame must be able to wait for the one that is leaving.
  constexpr double fewest_frames = 3;
  return needed <= std::min(limit, fewest_frames * config_.full_frame_bytes());
}

// A coin decides between the arrival and the newest frame of the queue, so that senders in step with the
// port do not always win (Handley et al., SIGCOMM 2017).
[[gnu::noinline]] void Fabric::overflow(PortState& port, TrafficClass of_class, Frame& frame) {
  if (of_class == classes_.control()) return lose(port, frame, LossCause::full_buffer);
  PortIncidents& incidents = ports_.incidents(port);
  if (ports_.of_class(port, of_class).first_frame != no_slot &&
      random_share(salt_, link_key(port.node, port.number), for_overflow, incidents.trims + incidents.drops) <
          0.5)
    queues_.swap_with_newest(port, of_class, frame);
  if (!config_.switches.trims) return lose(port, frame, LossCause::full_buffer);
  ++incidents.trims;
  frame.packet.trim(is_last_switch(port, frame.packet));
  if (!has_room(port, classes_.control(), frame.packet)) return lose(port, frame, LossCause::full_buffer);
  offer(port, classes_.control(), frame);
}

[[gnu::flatten]] void Fabric::send_ack(const Packet& packet, Tag tag) {
  const std::span<PortState> ports = ports_.of(packet.source);
  const std::uint32_t way = ports.size() == 1 && !router_.has_faults()
                                ? 0
                                : paths_.choose(packet.source, packet, tag, engine_.now(), ports);
  if (way == Router::no_way) return lose(ports[0], {packet, no_slot, tag}, LossCause::link_down);
  Frame frame{packet, no_slot, tag};
  offer(ports[way], classes_.of(packet), frame);
}

void Fabric::depart(PortState& port, TrafficClass of_class, Frame& frame, std::uint32_t also_queued) {
  const std::uint16_t came_by = frame.packet.port;
  if (came_by == Packet::no_port) return transmit(port, of_class, frame);
  const std::uint32_t bytes = config_.wire_bytes(frame.packet);
  if (telemetry_.is_on()) {
    telemetry_.stamp(frame.packet, port, ports_.index_of(port), engine_.now(),
                     router_.share(port.node, port.number, engine_.now()),
                     telemetry_.codes_load() ? chance(port, for_coding) : 0);
  }
  if (of_class == classes_.control()) return transmit(port, of_class, frame);
  mark(port, frame.packet, ports_.of_class(port, of_class).class_bytes_queued + also_queued);
  transmit(port, of_class, frame);
  if (port.link->queue_limit > 0) return;

  PortState& in = (&port - port.number)[came_by];
  ClassState& from = ports_.of_class(in, of_class);
  SharedBuffer& buffer = ports_.node(port.node).buffer;
  buffer.release(from.ingress, bytes);
  if (from.pauses_peer && buffer.may_resume(from.ingress, *in.link)) set_pause(in, of_class, false);
}

// RED (Floyd and Jacobson, 1993) on the instantaneous queue, not on an average, as at DCQCN's congestion
// point (Zhu et al., SIGCOMM 2015).
[[gnu::always_inline]] inline void Fabric::mark(PortState& port, Packet& packet, std::int64_t bytes_queued) {
  if (bytes_queued == 0 || packet.has(Packet::is_ack) || !config_.switches.marks_ecn) return;
  const double queued = static_cast<double>(bytes_queued) / queue_scale(port);
  if (queued > port.link->least_marked_queue &&
      chance(port, for_marking) < port.link->marking_chance(queued) &&
      (config_.switches.last_switch_marks || !is_last_switch(port, packet))) {
    packet.flags |= Packet::is_marked;
    ++port.marks;
  }
}

Duration Fabric::occupy(PortState& port, std::uint32_t bytes, double share) {
  Duration time = bytes == config_.ack_bytes ? port.link->ack_time : port.link->full_frame_time;
  if (share != 1 || (bytes != config_.ack_bytes && bytes != config_.full_frame_bytes())) {
    time = frame_time(bytes, port.link->bytes_per_ns * share, config_.follows_ns3);
  }
  port.free_at = engine_.now() + time;
  port.bytes_sent += bytes;
  port.busy += time;
  ++port.frames_sent;
  return time;
}

void Fabric::transmit(PortState& port, TrafficClass of_class, Frame& frame) {
  Packet& packet = frame.packet;
  const std::uint32_t bytes = config_.wire_bytes(packet);
  port.leaving_bytes = static_cast<std::uint16_t>(bytes);
  port.leaving_class = of_class;
  const double share = router_.share(port.node, port.number, engine_.now());
  if (share == 0) return lose_on_dead_link(port, frame);
  Duration delay = occupy(port, bytes, share) + port.link->latency;
  if (port.link->error_rate > 0 && chance(port, for_error) < port.link->error_rate)
    return lose(port, frame, LossCause::link_error);
  if (port.peer == packet.destination)
    delay = delay - early_arrival_ - (packet.is_last_ack() ? last_ack_lead_ : Duration());
  packet.port = port.peer_port;
  if (packet.has(Packet::has_telemetry) && !engine_.ownership().is_local(port.peer))
    post_across_ranks(port, delay, frame);
  engine_.post(port.peer, delay, {handler_, frame_arrives}, frame.tag, packet);
}

// Until routing knows that the link is down, the port goes on sending at its usual pace.
[[gnu::noinline]] void Fabric::lose_on_dead_link(PortState& port, const Frame& frame) {
  if (router_.known_share(port.node, port.number, engine_.now()) > 0) {
    port.free_at = engine_.now() +
                   frame_time(config_.wire_bytes(frame.packet), port.link->bytes_per_ns, config_.follows_ns3);
  }
  lose(port, frame, LossCause::link_down);
}

// A packet's INT records do not fit in its event, so they cross ranks as separate events just ahead
// of it. Their ordering keys differ from the packet's only in the serial number, so no other event
// at the peer can come between them.
[[gnu::noinline]] void Fabric::post_across_ranks(const PortState& port, Duration delay, Frame& frame) {
  for (const HopRecord& record : telemetry_.records_of(frame.packet)) {
    engine_.post(port.peer, delay, {handler_, hop_record_arrives}, frame.tag, record);
  }
  telemetry_.release(frame.packet);
  frame.packet.feedback = no_slot;
}

[[gnu::noinline]] void Fabric::lose(PortState& port, const Frame& frame, LossCause cause) {
  ++ports_.incidents(port).drops;
  telemetry_.release(frame.packet);
  transport_->on_lost(frame.packet, frame.tag, port.node, cause);
}

}  // namespace orrery
