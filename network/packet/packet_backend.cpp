#include "network/packet/packet_backend.h"

#include "network/link_report.h"
#include "network/packet/packet_cost.h"
#include "network/packet/stall_causes.h"
#include "network/routing/cut_latency.h"
#include "network/routing/route_time.h"

namespace orrery {
namespace {

/// The time that `full_frames` frames and one last frame take over an idle store-and-forward route.
/// On each link the last frame starts once it has been received and the frames ahead of it have
/// left.
Duration stored_and_forwarded(const Topology& topology, const Route& route, Bytes full_frames,
                              Bytes frame_bytes, Bytes last_frame_bytes) {
  double latency = 0;
  double first_has_left = 0;
  double slowest_frame = 0;
  double last_has_left = 0;
  for_each_link_on_route(topology, route, [&](const LinkSpec& link) {
    const double frame = full_frames > 0 ? static_cast<double>(frame_bytes) / link.bytes_per_ns : 0;
    latency += link.latency_ns;
    first_has_left += frame;
    slowest_frame = std::max(slowest_frame, frame);
    const double others_have_left = first_has_left + (static_cast<double>(full_frames) - 1) * slowest_frame;
    last_has_left =
        std::max(last_has_left, others_have_left) + static_cast<double>(last_frame_bytes) / link.bytes_per_ns;
  });
  return Duration::nearest_ps(latency + last_has_left);
}

}  // namespace

PacketBackend::PacketBackend(Engine& engine, const Router& router, const PacketConfig& config,
                             std::uint64_t seed)
    : NetworkBackend(engine, router.topology().npu_count()),
      ranks_(engine.ranks()),
      router_(router),
      config_(config),
      paths_(router, config, seed),
      fabric_(engine, router, paths_, config, log_, seed),
      parts_{engine, router, config, paths_, fabric_, log_},
      nics_(parts_, {[this](Duration delay, const Message& message, Callback on_arrival) {
                       deliver_after(delay, message, on_arrival);
                     },
                     [this](const Message& message, Callback on_arrival) { end_send(message, on_arrival); }}),
      transport_(config.transport_design->build({engine, router, nics_, seed})) {
  fabric_.connect(*transport_);
}

void PacketBackend::use_flits_in_servers(Engine& engine, const FlitConfig& config) {
  scale_up_ =
      std::make_unique<FlitFabric>(engine, router_, config, std::vector<RingAxis>(),
                                   [this](Duration delay, const Message& message, Callback on_arrival) {
                                     deliver_after(delay, message, on_arrival);
                                   });
}

void PacketBackend::use_flows_in_servers(Engine& engine, const NetworkDescription& network) {
  flows_ = std::make_unique<FlowEnds>(engine, router_, network, log_, *this);
  also_prefetch_with(flows_->prefetcher());
}

Instant PacketBackend::reserve_link(NodeId node, std::uint32_t port, Bytes bytes, Duration time) {
  PortState& state = fabric_.ports().of(node)[port];
  if (scale_up_ && is_in_server(node, state.peer)) return scale_up_->reserve(node, port, bytes, time);
  if (flows_ && is_in_server(node, state.peer)) return flows_->reserve_link(node, port, bytes, time);
  const Bytes wire_bytes = bytes + config_.header_bytes;
  time += frame_time(config_.header_bytes, state.link->bytes_per_ns, false);
  state.bytes_sent += wire_bytes;
  state.busy += time;
  ++state.frames_sent;
  // Serve a waiting frame first, so that back-to-back reservations do not starve packets.
  fabric_.serve(state);
  state.leaving_bytes = 0;
  return state.free_at = std::max(state.free_at, sim_get_time()) + time;
}

Duration PacketBackend::lookahead(TrafficPattern /*traffic*/) const {
  if (ownership().locals().empty() || ownership().locals().size() == router_.topology().node_count())
    return Duration::forever();
  // Datagrams and flits notify the sender of an arrival directly, without an ACK. The sender may be
  // on any rank, so the links between ranks alone do not bound the lookahead.
  if (transport_->early_arrival() || scale_up_ || !listeners_.empty()) return least_delay();
  return lookahead_of(least_cut_latency_ns(router_.topology(), ownership()));
}

Duration PacketBackend::least_delay() const {
  return transport_->early_arrival().value_or(nics_.shortest_latency() - fabric_.last_ack_lead());
}

// A last ACK's arrival is known once it is on its last link. It is handed over two thirds of the shortest
// latency early: a third for each of the two hops by which the listener passes the news on.
Duration PacketBackend::announce_completions(CompletionListener& listener) {
  if (!config_.transport_type().flags_last_ack || scale_up_ || flows_ ||
      nics_.shortest_latency() == Duration::forever())
    return {};
  listeners_.push_back(&listener);
  fabric_.set_last_ack_lead(Duration::from_ps(nics_.shortest_latency().ps() / 3) * 2);
  return fabric_.last_ack_lead();
}

void PacketBackend::end_send(const Message& message, Callback on_arrival) {
  for (CompletionListener* listener : listeners_) listener->on_completion_ahead(message);
  tell_source_after(fabric_.last_ack_lead(), message, on_arrival);
}

Duration PacketBackend::unloaded_time(const Message& message) const {
  if (scale_up_ && stays_in_server(message)) return scale_up_->unloaded_time(message);
  if (flows_ && stays_in_server(message)) return flows_->unloaded_time(message);
  const Topology& topology = router_.topology();
  const Bytes full_frames = (std::max<Bytes>(message.bytes, 1) - 1) / config_.mtu;
  const Bytes frame = config_.full_frame_bytes();
  const Bytes last_frame = message.bytes - full_frames * config_.mtu + config_.header_bytes;
  const Route route = router_.route_of(message.source, message.destination, message.tag);
  Duration there = stored_and_forwarded(topology, route, full_frames, frame, last_frame);
  if (const double rate = config_.spreads_messages() && full_frames > 0
                              ? rate_of_all_routes(topology, message.source, message.destination)
                              : 0;
      rate > 0) {
    there = unloaded_flow_time(topology, route, frame, frame) +
            Duration::nearest_ps(static_cast<double>((full_frames - 1) * frame + last_frame) / rate);
  }
  if (!config_.transport_type().has_acknowledgements) return there;
  return there + unloaded_flow_time(topology, paths_.way_back(message), config_.ack_bytes, config_.ack_bytes);
}

PacketLosses PacketBackend::packet_losses() const {
  PacketLosses losses{.repeated = static_cast<std::int64_t>(log_.repeated_packets)};
  for (const PortState& port : fabric_.ports().all()) {
    losses.trimmed += static_cast<std::int64_t>(fabric_.ports().incidents(port).trims);
    losses.dropped += fabric_.ports().incidents(port).drops;
  }
  return losses;
}

Instant PacketBackend::links_fall_silent() const {
  Instant silent = latest_event();
  for (const PortState& port : fabric_.ports().all()) silent = std::max(silent, port.free_at);
  return silent;
}

std::uint64_t PacketBackend::packet_hops() const {
  std::uint64_t frames = scale_up_ ? scale_up_->flit_hops() : 0;
  for (const PortState& port : fabric_.ports().all()) frames += port.frames_sent;
  return frames;
}

void PacketBackend::report(TableSink& results) const {
  LinkReport links(results, router_.topology(), LinkReport::BusyTime::measured);
  const std::vector<FlowLinks::Load> of_flows =
      flows_ ? flows_->link_loads() : std::vector<FlowLinks::Load>();
  auto next_of_flows = of_flows.begin();
  const auto add_flows_before = [&](std::int64_t key) {
    for (; next_of_flows != of_flows.end() && next_of_flows->key < key; ++next_of_flows)
      next_of_flows->add_to(links);
  };
  for (const PortState& port : fabric_.ports().all()) {
    add_flows_before(link_key(port.node, port.number));
    const FlitFabric::Load flits = scale_up_ ? scale_up_->load(port.node, port.number) : FlitFabric::Load();
    links.add(port.node, port.number, port.bytes_sent + flits.bytes, port.busy + flits.busy);
  }
  add_flows_before(INT64_MAX);
  links.end();

  results.begin({"ports",
                 {{"source", "node"},
                  {"target", "node"},
                  {"port", "port"},
                  {"bytes", "B"},
                  {"frames", "frames"},
                  {"peak_queue_bytes", "B"},
                  {"marks", "packets"},
                  {"pauses", "frames"},
                  {"drops", "packets"},
                  config_.switches.trims ? Column{"trims", "packets"} : Column::scratch(Merge::sum)}});
  for (const PortState& port : fabric_.ports().all()) {
    const PortIncidents& incidents = fabric_.ports().incidents(port);
    if (port.frames_sent + incidents.drops + incidents.pauses == 0) continue;
    results.add(link_key(port.node, port.number),
                {port.node, port.peer, port.number, static_cast<std::int64_t>(port.bytes_sent),
                 static_cast<std::int64_t>(port.frames_sent), port.peak_bytes_queued,
                 static_cast<std::int64_t>(port.marks), incidents.pauses, incidents.drops,
                 static_cast<std::int64_t>(incidents.trims)});
  }
  results.end();

  results.begin(
      {"packets",
       {{"repeated", "packets", Merge::sum},
        config_.switches.trims ? Column{"trimmed", "packets", Merge::sum} : Column::scratch(Merge::sum)}});
  const PacketLosses losses = packet_losses();
  results.add(0, {losses.repeated, losses.trimmed});
  results.end();
  log_.report(results, router_.topology(), config_.recording);
  transport_->report(results);
}

void PacketBackend::write_files() const {
  log_.write_ns3_files(ranks_, router_.topology(), paths_, config_.recording);
}

bool PacketBackend::has_job_traffic_waiting() const {
  const bool has_packets = has_job_packets_waiting(nics_, *transport_);
  return ranks_.any((scale_up_ && scale_up_->holds_job_flits()) ||
                    (flows_ && flows_->links().holds_job_flows())) ||
         has_packets;
}

std::string PacketBackend::explain_stall() const { return explain_missing_packets(parts_); }

void PacketBackend::transfer_own(StateArchive& archive, NodeId node) {
  fabric_.transfer(archive, node);
  if (scale_up_) scale_up_->transfer(archive, node);
  if (flows_) flows_->transfer(archive, node);
  if (!router_.topology().is_switch(node)) transport_->transfer(archive, node);
}

void PacketBackend::transfer_own_sums(StateArchive& archive) {
  archive.sum("repeated_packets", log_.repeated_packets);
  if (scale_up_) scale_up_->transfer_sums(archive);
}

BackendModel packet_model() {
  BackendModel model{.name = "packet", .make = {}, .keys = {"packet", "flit"}};
  model.make = [](const NetworkDescription& network, const Router& router, Engine& engine) {
    auto backend = std::make_unique<PacketBackend>(engine, router, network.packet, network.seed);
    if (network.flit.serves_scale_up) backend->use_flits_in_servers(engine, network.flit);
    if (network.packet.has_flows_in_servers) backend->use_flows_in_servers(engine, network);
    return backend;
  };
  model.objection = [](const NetworkDescription& network, const Topology& topology) {
    if (network.packet.has_flows_in_servers) return in_server_flow_objection(network, topology);
    return network.flit.serves_scale_up ? flit_objection(network.flit, topology, !network.faults.empty())
                                        : "";
  };
  model.wire_bytes = [](const NetworkDescription& network, double bytes) {
    return bytes + std::max(bytes / network.packet.mtu, 1.0) * network.packet.header_bytes;
  };
  model.sends_in_sequence = [](const NetworkDescription& network) {
    return network.packet.transport_type().sends_in_sequence;
  };
  model.cost = packet_cost;
  return model;
}

}  // namespace orrery
