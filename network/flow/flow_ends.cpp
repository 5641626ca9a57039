#include "network/flow/flow_ends.h"

#include <algorithm>
#include <bit>

#include "network/routing/route_time.h"
#include "support/error.h"

namespace orrery {

FlowEnds::FlowEnds(Engine& engine, const Router& router, const NetworkDescription& network, PacketLog& log,
                   NetworkBackend& backend)
    : engine_(engine),
      router_(router),
      config_(network.packet),
      log_(log),
      backend_(backend),
      handler_(engine.add_handler(*this, "flow ends")),
      paces_bursts_(network.flow.tolerance > 0),
      control_(config_),
      paths_(router, config_, network.seed),
      fabric_(engine, paths_, network.flow, control_, *this),
      senders_(engine.ownership().locals_below(router.topology().npu_count()).size()) {
  if (engine.ranks().size() > 1) control_.share_trials(engine.findings());
}

Bytes FlowEnds::wire_bytes(Bytes payload) const {
  return payload + ((std::max<Bytes>(payload, 1) - 1) / config_.mtu + 1) * config_.header_bytes;
}

[[gnu::flatten]] void FlowEnds::send(const Message& message, Callback on_arrival, bool is_in_burst) {
  const Bytes all = wire_bytes(std::min(message.bytes, FlowHead::max_bytes + 1));
  if (all > FlowHead::max_bytes) {
    throw Error(ExitCode::bad_input, "a message of " + format_bytes(message.bytes) +
                                         " is too large for a flow; split it, or use the analytical backend");
  }
  std::uint32_t number = 0;
  if (config_.follows_ns3 || config_.recording.records_messages)
    number = books_[message.source].messages_to[message.destination]++;
  if (config_.recording.records_messages) {
    const std::uint32_t key =
        senders_[engine_.ownership().slot_of(message.source)].flows_started++ & Callback::max_index;
    books_[message.source].records[key] = {engine_.now(), on_arrival, number};
    on_arrival = Callback(1, key);
  }
  Instant start = engine_.now();
  if (router_.has_faults())
    start = router_.next_time_with_path(router_.route_of(message.source, message.destination, message.tag),
                                        start);
  const std::uint32_t strands = paths_.strands_for(message, start);
  Part part{all, message.bytes, message.destination, on_arrival, static_cast<std::uint16_t>(number), 1, 0};
  if (strands == 1) return start_part(message.source, part, message.tag, is_in_burst);
  part.strands = static_cast<std::uint8_t>(strands);
  for (std::uint32_t strand = 0; strand < strands; ++strand) {
    part.bytes = all / strands + (strand < all % strands ? 1 : 0);
    part.place = static_cast<std::uint16_t>((strand << 16) / strands);
    start_part(message.source, part, message.tag, is_in_burst);
  }
}

void FlowEnds::start_part(NpuId source, const Part& part, Tag tag, bool is_in_burst) {
  const Instant now = engine_.now();
  FlowHead head{};
  head.bytes = part.bytes;
  head.source = source;
  head.destination = part.other_end;
  head.place = part.place;
  Sender& sender = senders_[engine_.ownership().slot_of(source)];
  head.serial = sender.flows_started++;
  head.other_strands = part.strands - 1;
  if (part.other_end == sender.usual_destination && part.bytes >= config_.full_frame_bytes())
    return start_flow(head, part, tag, sender.usual_route, is_in_burst);
  const std::optional<FlowRoute> route = paths_.route_of(head, tag, now);
  if (!route) {
    const Instant repair = router_.next_time_with_path(router_.route_of(source, part.other_end, tag), now);
    return engine_.post(source, repair - now, {handler_, part_is_due}, tag, part);
  }
  if (route->is_broken)
    return engine_.post(source, next_try(head, tag) - now, {handler_, part_is_due}, tag, part);
  if (!is_in_burst && paths_.is_fixed(*route, head)) {
    sender.usual_destination = part.other_end;
    sender.usual_route = *route;
  }
  start_flow(head, part, tag, *route, is_in_burst);
}

// A sender that gets no ACK stops at its window, so a try on a broken path puts next to nothing on the links.
// As with packets, its timer starts when the loss is noticed.
[[gnu::noinline]] Instant FlowEnds::next_try(const FlowHead& head, Tag tag) const {
  const Route ends = router_.route_of(head.source, head.destination, tag);
  const Duration interval = config_.timeout + fabric_.longest_latency();
  Instant time = engine_.now();
  for (std::uint64_t steps = 0; paths_.route_of(head, tag, time).value_or(FlowRoute()).is_broken; ++steps) {
    router_.limit_search(ends, engine_.now(), time, steps);
    time = time + interval * (((router_.next_change(time) - time).ps() - 1) / interval.ps() + 1);
  }
  return time;
}

[[gnu::always_inline]] inline void FlowEnds::start_flow(FlowHead head, const Part& part, Tag tag,
                                                        const FlowRoute& route, bool is_in_burst) {
  const Instant now = engine_.now();
  // Strands keep in step, so each has its part of what the whole message could send.
  const double sending_rate = part.strands == 1 ? route.slowest_rate : paths_.rate_of_source(head, tag, now);
  const double lone_rate = control_.lone_rate(part.bytes * part.strands, sending_rate, route.round_trip_ns);
  head.limit = FairServer::exact_rate(std::min(route.slowest_rate, lone_rate / part.strands));
  head.set_round_trip(route.round_trip_ns);
  if (is_in_burst && paces_bursts_) head.set_pace(head.limit);
  // This throws if even a lone flow would outlast the clock.
  std::ignore = now + Duration::nearest_ps(static_cast<double>(part.bytes) / head.limit);

  FlowTail tail{};
  tail.bytes = part.bytes;
  tail.message_bytes = part.message_bytes;
  tail.on_arrival = part.on_arrival;
  tail.losses = part.losses;
  fabric_.start(head, tail, tag, route);
}

FlowEnds::Part FlowEnds::rest_of(const Transit& transit, Bytes bytes) {
  return {bytes,
          transit.tail.message_bytes,
          static_cast<NpuId>(transit.head.destination),
          transit.tail.on_arrival,
          static_cast<std::uint16_t>(transit.head.place),
          static_cast<std::uint8_t>(transit.head.strands()),
          static_cast<std::uint8_t>(transit.tail.losses)};
}

FlowEnds::Part FlowEnds::part_of(const Landing& landing) {
  return {landing.tail.bytes, landing.tail.message_bytes, landing.source, landing.tail.on_arrival, 0, 1, 0};
}

FlowEnds::Strand FlowEnds::strand_of(const Part& part, Tag tag) {
  return {{part.other_end, tag, part.message_bytes, std::bit_cast<std::uint32_t>(Callback(part.on_arrival))},
          std::uint16_t{part.place}};
}

void FlowEnds::on_through(const Landing& landing, Duration delay) {
  engine_.post(landing.destination, delay, {handler_, part_lands}, landing.tag, part_of(landing));
}

void FlowEnds::on_arrived(const Landing& landing) {
  land(landing.destination, part_of(landing), landing.tag);
}

// A failure splits each flow into what is lost and what is yet to be sent, so recurring ones could double the
// flows of a message again and again. Beyond a few, they are joined.
[[gnu::noinline]] void FlowEnds::on_all_cut(NpuId source) {
  constexpr std::size_t few = 8;
  struct Alike {
    std::size_t count = 0;
    Part* latest = nullptr;
  };
  std::map<Strand, Alike> groups;
  for (auto& [tag, part] : cut_parts_) {
    auto& [count, latest] = groups[strand_of(part, tag)];
    if (++count <= few || latest->bytes + part.bytes > wire_bytes(part.message_bytes)) {
      latest = &part;
    } else {
      latest->bytes += part.bytes;
      part.bytes = 0;
    }
  }
  for (const auto& [tag, part] : cut_parts_) {
    if (part.bytes > 0) engine_.post(source, Duration(), {handler_, part_is_due}, tag, part);
  }
  cut_parts_.clear();
}

void FlowEnds::on_cut(const Transit& transit, Bytes bytes) {
  const Part rest = rest_of(transit, bytes);
  if (router_.has_recurring_faults()) {
    cut_parts_.emplace_back(transit.tag, rest);
  } else {
    engine_.post(transit.head.source, Duration(), {handler_, part_is_due}, transit.tag, rest);
  }
}

// Go-back-N finds a gap as soon as later packets arrive. If there are none, or under selective repeat, as
// with UET or any load balancing but ECMP, only the RTO does.
void FlowEnds::on_lost(const Transit& transit, Bytes bytes) {
  if (bytes == 0 && wire_bytes(transit.tail.message_bytes) > 0) return;
  const bool sees_gap =
      transit.tail.is_cut != 0 && config_.balancing == Balancing::ecmp && !config_.is_ultra_ethernet();
  const Duration news = sees_gap ? Duration::nearest_ps(transit.head.round_trip_ns()) : config_.timeout;
  Part lost = rest_of(transit, bytes);
  lost.losses = bytes == transit.tail.bytes && router_.has_recurring_faults() ? lost.losses + 1 : 0;
  if (lost.losses == UINT8_MAX)
    Router::give_up(router_.route_of(transit.head.source, lost.other_end, transit.tag), engine_.now());
  const bool is_stuck = lost.losses > tries_in_step && bytes > 0;
  engine_.post(transit.head.source, std::max(is_stuck ? Duration() : news, fabric_.longest_latency()),
               {handler_, is_stuck ? part_is_lost_again : part_is_due}, transit.tag, lost);
}

// Each try may be cut into more parts, so those that keep being lost share one timer and go as one flow.
// Tries that are in step with a flap would all meet its outages, so each comes a little later.
[[gnu::noinline]] void FlowEnds::await_retry(NpuId source, const Part& part, Tag tag) {
  const auto [waiting, is_first] = books_[source].to_retry.try_emplace(strand_of(part, tag));
  waiting->second += part.bytes;
  if (!is_first) return;
  const Duration drift = Duration::from_ps(config_.timeout.ps() / 61) * (part.losses - tries_in_step);
  engine_.post(source, config_.timeout + drift, {handler_, retry_is_due}, tag, part);
}

[[gnu::noinline]] void FlowEnds::retry(NpuId source, Part part, Tag tag) {
  // The bytes may be those of several messages that are alike.
  Bytes left = books_[source].to_retry.extract(strand_of(part, tag)).mapped();
  for (; left > 0; left -= part.bytes) {
    part.bytes = std::min(left, wire_bytes(part.message_bytes));
    start_part(source, part, tag, false);
  }
}

void FlowEnds::handle(const Event& event) {
  const auto part = event.payload<Part>();
  if (event.code() == part_lands) return land(event.target, part, event.tag);
  if (event.code() == part_is_due) return start_part(event.target, part, event.tag, false);
  if (event.code() == part_is_lost_again) return await_retry(event.target, part, event.tag);
  if (event.code() == retry_is_due) return retry(event.target, part, event.tag);
  on_acknowledged(event.target, part, event.tag);
}

void FlowEnds::land(NpuId destination, const Part& part, Tag tag) {
  const Message message{part.other_end, destination, tag, part.message_bytes};
  if (const Bytes all = wire_bytes(message.bytes); part.bytes < all) {
    if (part.bytes == 0) return;
    std::map<Assembly, Bytes>& landed = books_[destination].landed;
    const Assembly key{message.source, tag, message.bytes,
                       std::bit_cast<std::uint32_t>(Callback(part.on_arrival))};
    Bytes& sum = landed[key] += part.bytes;
    if (sum < all) return;
    if ((sum -= all) == 0) landed.erase(key);
  }
  const bool is_awaited = static_cast<bool>(part.on_arrival);
  const Duration back = is_awaited || config_.follows_ns3 ? acknowledgement_time(message) : Duration();
  if (is_awaited) {
    Part whole = part;
    whole.other_end = destination;
    engine_.post(message.source, back, {handler_, acknowledged}, tag, whole);
  }
  // ns-3 completes a receive only when the sender has the last ACK.
  backend_.deliver_here(config_.follows_ns3 ? back : Duration(), message);
}

void FlowEnds::on_acknowledged(NpuId source, const Part& part, Tag tag) {
  const Message message{source, part.other_end, tag, part.message_bytes};
  Callback on_arrival = part.on_arrival;
  if (config_.recording.records_messages) {
    const Record record = books_[source].records.extract(on_arrival.index()).mapped();
    log_.add_completion(paths_.of_packets(), config_, message, record.number, record.start, engine_.now());
    on_arrival = record.on_arrival;
  }
  if (on_arrival) backend_.tell_source(message, on_arrival);
}

Duration FlowEnds::acknowledgement_time(const Message& message) const {
  // Each link is rounded as the lookahead is, so that the sum cannot fall below it.
  Duration time;
  for_each_link_on_route(router_.topology(),
                         router_.route_of(message.destination, message.source, message.tag),
                         [&](const LinkSpec& link) {
                           time += Duration::nearest_ps(link.latency_ns) +
                                   Duration::nearest_ps(config_.ack_bytes / link.bytes_per_ns);
                         });
  return time;
}

Duration FlowEnds::unloaded_time(const Message& message) const {
  const Topology& topology = router_.topology();
  const Route route = router_.route_of(message.source, message.destination, message.tag);
  const Bytes all = wire_bytes(message.bytes);
  const Bytes frame = config_.full_frame_bytes();
  const double spread_rate = config_.spreads_messages() && all > frame
                                 ? rate_of_all_routes(topology, message.source, message.destination)
                                 : 0;
  const Duration there = spread_rate > 0
                             ? unloaded_flow_time(topology, route, frame, frame) +
                                   Duration::nearest_ps(static_cast<double>(all - frame) / spread_rate)
                             : unloaded_flow_time(topology, route, all, frame);
  return there + acknowledgement_time(message);
}

Instant FlowEnds::reserve_link(NodeId node, std::uint32_t port, Bytes bytes, Duration time) {
  const Bytes headers = wire_bytes(bytes) - bytes;
  const double rate = router_.topology().port(node, port).link->bytes_per_ns;
  return fabric_.reserve(node, port, bytes + headers,
                         time + Duration::nearest_ps(static_cast<double>(headers) / rate));
}

std::vector<FlowLinks::Load> FlowEnds::link_loads() const {
  return fabric_.loads(engine_.has_stopped() ? engine_.stop_time() : engine_.latest());
}

void FlowEnds::transfer(StateArchive& archive, NodeId node) {
  fabric_.transfer(archive, node);
  if (router_.topology().is_switch(node)) return;
  archive.field("flows_started", senders_[engine_.ownership().slot_of(node)].flows_started);
  archive.group_if(books_.contains(node), "flow_books", [&] {
    Books& books = books_[node];
    archive.map("landed", books.landed);
    archive.map("to_retry", books.to_retry);
    archive.map("records", books.records);
    archive.map("messages_to", books.messages_to);
  });
}

}  // namespace orrery
