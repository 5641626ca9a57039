#include "network/packet/transports/uet/senders.h"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "network/packet/transports/connections/connections.h"

namespace orrery::uet {

Senders::Senders(const TransportSite& site, const Config& config, ParameterTable& parameters)
    : nics_(site.nics),
      parts_(site.nics.parts()),
      config_(config),
      parameters_(parameters),
      patience_(site),
      salt_(random_bits(site.seed, Draw::entropy)),
      handler_(site.engine.add_handler(*this, "uet senders")),
      sources_(nics_.npu_count()),
      lines_(nics_.port_count()),
      windows_(config, site.engine.ownership(), nics_.npu_count()) {}

void Senders::open(const Message& message, Callback on_arrival) {
  Source& source = source_of(message.source);
  if (source.first_free == no_slot) {
    check_room_for_connection(message.source, source.connections.size());
    source.first_free = static_cast<std::uint32_t>(source.connections.size());
    source.connections.emplace_back().slot = source.first_free;
  }
  Connection& connection = source.connections[source.first_free];
  source.first_free = connection.next;
  const Instant now = parts_.engine.now();
  connection = {.slot = connection.slot,
                .number = source.messages_to[message.destination]++,
                .is_open = true,
                .on_arrival = on_arrival,
                .start = now,
                .latest_reply = now,
                .sender = std::move(connection.sender)};
  open_sender(connection, message);
  log_window(connection);
  go_on(connection);
}

void Senders::open_sender(Connection& connection, const Message& message) {
  connection.sender.open(parts_.config, parameters_.between(message.source, message.destination), message,
                         nics_.packets_in(message),
                         random_bits(salt_, message.source, message.destination, connection.number));
}

void Senders::close(Connection& connection) {
  connection.is_open = false;
  if (!connection.is_in_line)
    connection.next =
        std::exchange(source_of(connection.sender.message().source).first_free, connection.slot);
}

Senders::Connection* Senders::find(NpuId npu, const Address& address) {
  Connection& connection = source_of(npu).connections[address.slot];
  const bool is_current = connection.is_open && connection.number == address.number &&
                          connection.sender.message().destination == address.destination;
  return is_current ? &connection : nullptr;
}

Packet Senders::header_of(const Connection& connection) const {
  Packet packet = header_for(connection.sender.message(), connection.number,
                             connection.sender.scoreboard().next_to_send(), parts_.config.hop_limit);
  packet.connection = connection.slot;
  return packet;
}

Instant Senders::next_time_with_path(const Connection& connection) const {
  const Message& message = connection.sender.message();
  const Instant now = parts_.engine.now();
  return parts_.router.may_reroute()
             ? parts_.router.next_time_with_path({message.source, message.destination, 0}, now)
             : now;
}

PortState* Senders::line_up(Connection& connection, const PortState* busy) {
  if (connection.is_in_line || connection.awaits_path) return nullptr;
  const Instant now = parts_.engine.now();
  if (!connection.sender.may_send()) {
    set_timer(connection, now + connection.sender.path().timeout);
    return nullptr;
  }
  if (const Instant repair = next_time_with_path(connection); repair > now) {
    connection.awaits_path = true;
    post(connection, path_returns, repair);
    return nullptr;
  }
  const Message& message = connection.sender.message();
  const std::span<PortState> ports = parts_.fabric.ports().of(message.source);
  if (ports.size() > 1) {
    Packet next = header_of(connection);
    const bool spreads = parts_.config.spreads_messages();
    next.flowlet = spreads ? next.index % Packet::max_entropies : 0;
    connection.port = static_cast<std::uint16_t>(
        spreads ? parts_.paths.spread(next, message.tag, now, ports, busy)
                : parts_.paths.choose(message.source, next, message.tag, now, ports));
  }
  PortState& port = ports[connection.port];
  Line& line = lines_[parts_.fabric.ports().index_of(port)];
  (line.length++ == 0 ? line.first : source_of(message.source).connections[line.last].next) = connection.slot;
  line.last = connection.slot;
  connection.is_in_line = true;
  return &port;
}

void Senders::go_on(Connection& connection) {
  if (PortState* port = line_up(connection, nullptr)) parts_.fabric.serve(*port);
}

// Events break ties by their tags. If every packet had its message's, the same flow would always be the last
// of those that reach a full queue together, and so win the toss most often.
bool Senders::needs_tag(const Packet& packet) const {
  return packet.has(Packet::is_last) || parts_.config.balancing == Balancing::ecmp;
}

[[gnu::flatten]] bool Senders::take_data(NicPort port, Frame& frame) {
  Source& source = source_of(port.npu);
  const Instant now = parts_.engine.now();
  const PortState& state = parts_.fabric.ports()[port.index];
  for (Line& line = lines_[port.index]; line.length > 0;) {
    Connection& connection = source.connections[line.first];
    const std::uint32_t sharers = line.length--;
    line.first = connection.next;
    connection.is_in_line = false;
    if (!connection.is_open) {
      close(connection);
      continue;
    }
    const bool sends =
        connection.sender.may_send() && parts_.router.known_share(port.npu, port.number, now) != 0;
    if (sends) {
      frame = {header_of(connection), no_slot, connection.sender.message().tag};
      connection.sender.send(frame.packet, now, sharers);
      if (!needs_tag(frame.packet)) frame.tag &= background_bit;
      const bool is_repeat = frame.packet.has(Packet::is_repeat);
      ++(is_repeat ? source.counts.repeats : source.counts.packets);
      parts_.log.repeated_packets += is_repeat ? 1 : 0;
      set_timer(connection, now + connection.sender.path().timeout);
    }
    if (PortState* next = line_up(connection, &state); next != nullptr && next != &state)
      parts_.fabric.schedule_wake(*next);
    if (sends) return true;
  }
  return false;
}

[[gnu::flatten]] void Senders::on_control(const Packet& packet, const Control& control) {
  Counts& counts = source_of(packet.destination).counts;
  const bool is_ack = control.kind == Control::Kind::ack;
  ++(is_ack ? counts.acks : control.kind == Control::Kind::nack ? counts.nacks : counts.credits);
  counts.marked_acks += is_ack && packet.has(Packet::is_marked) ? 1 : 0;
  Connection* connection = find(packet.destination, {packet.connection, packet.source, packet.message});
  if (connection == nullptr) return;
  Sender& sender = connection->sender;
  if (packet.is_last_ack()) {
    nics_.complete(sender.message(), connection->number, connection->start, connection->on_arrival);
    return close(*connection);
  }
  const Instant now = connection->latest_reply = parts_.engine.now();
  connection->timeouts_in_a_row = 0;
  if (is_ack) sender.on_ack(packet, control, now);
  if (control.kind == Control::Kind::nack) sender.on_nack(packet, control, now);
  if (control.kind == Control::Kind::credit) sender.on_credit(control);
  log_window(*connection);
  go_on(*connection);
}

void Senders::prefetch(const Packet& control) const {
  prefetch_object(source_of(control.destination).connections[control.connection]);
}

void Senders::log_window(Connection& connection) {
  const Instant now = parts_.engine.now();
  if (now < connection.next_sample) return;
  connection.next_sample = capped_sum(now, config_.sample_period);
  WindowLog::Sample sample = connection.sender.sample();
  sample.time = now;
  sample.message = connection.number;
  windows_.add(connection.sender.message().source, sample);
}

[[gnu::noinline]] void Senders::post(const Connection& connection, Code code, Instant time) {
  const Message& message = connection.sender.message();
  parts_.engine.post(message.source, time - parts_.engine.now(), {handler_, code}, message.tag,
                     Address{connection.slot, message.destination, connection.number});
}

// A timer is never cancelled. One that is already running expires no later than is needed, and is set again.
void Senders::set_timer(Connection& connection, Instant time) {
  if (!std::exchange(connection.has_timer, true)) post(connection, timer_expires, time);
}

void Senders::handle(const Event& event) {
  Connection* connection = find(event.target, event.payload<Address>());
  if (connection == nullptr) return;
  (event.code() == timer_expires ? connection->has_timer : connection->awaits_path) = false;
  if (event.code() == timer_expires) on_timer(*connection);
  if (connection->is_open) go_on(*connection);
}

void Senders::on_timer(Connection& connection) {
  Sender& sender = connection.sender;
  Scoreboard& board = sender.scoreboard();
  const Instant now = parts_.engine.now();
  const Duration timeout = connection.sender.path().timeout;
  std::optional<std::uint32_t> oldest = board.oldest(now);
  const auto is_due = [&] { return oldest && board.age_of(*oldest, now) >= timeout; };
  if (oldest ? is_due() : !sender.may_send()) {
    if (const Instant repair = next_time_with_path(connection); repair > now)
      return set_timer(connection, repair);
  }
  for (; is_due(); oldest = board.oldest(now)) {
    ++source_of(sender.message().source).counts.timeouts;
    if (*oldest == board.first_open() && patience_.gives_up(sender.message(), ++connection.timeouts_in_a_row))
      return close(connection);
    if (sender.on_timeout(*oldest, now) && now - connection.latest_request >= sender.path().round_trip)
      request_to_send(connection);
  }
  log_window(connection);
  if (oldest) return set_timer(connection, now + (timeout - board.age_of(*oldest, now)));
  if (!sender.may_send()) ask_for_lost_credit(connection);
}

// With nothing outstanding, only credit can be missing. An RTS that gets no answer is sent again. Otherwise
// the receiver most likely has many senders to serve, and there is no hurry.
void Senders::ask_for_lost_credit(Connection& connection) {
  constexpr int timeouts_of_silence = 10;
  const Instant now = parts_.engine.now();
  const Duration timeout = connection.sender.path().timeout;
  const Instant due = connection.latest_request > connection.latest_reply
                          ? connection.latest_request + timeout
                          : connection.latest_reply + timeout * timeouts_of_silence;
  if (now < due) return set_timer(connection, std::min(due, now + timeout));
  if (patience_.gives_up(connection.sender.message(), ++connection.timeouts_in_a_row))
    return close(connection);
  request_to_send(connection);
}

void Senders::request_to_send(Connection& connection) {
  const Message& message = connection.sender.message();
  connection.latest_request = parts_.engine.now();
  ++source_of(message.source).counts.requests;
  Packet header = header_of(connection);
  const Control request = connection.sender.request_to_send(header);
  const Frame frame = request.packed(header, message.tag);
  parts_.fabric.send_ack(frame.packet, frame.tag);
}

void Senders::for_each_waiting(const std::function<void(const Message&, std::uint32_t)>& visit) const {
  for (const Source& source : sources_) {
    for (const Connection& one : source.connections) {
      if (one.is_open && one.is_in_line) visit(one.sender.message(), one.port);
    }
  }
}

std::optional<double> Senders::share_carried(NpuId npu) const {
  double through = 0;
  double all = 0;
  for (const Connection& one : source_of(npu).connections) {
    if (!one.is_open) continue;
    through += one.sender.scoreboard().first_open();
    all += one.sender.packet_count();
  }
  return all > 0 ? std::optional(through / all) : std::nullopt;
}

// A packet can time out without being lost: in a long queue, or at a receiver that has too little to answer.
void Senders::warn_of_needless_timeouts(Warnings& warnings, std::int64_t own_drops) const {
  constexpr std::int64_t fewest = 100;
  constexpr std::int64_t packets_for_each = 100;
  std::int64_t packets = 0;
  std::int64_t timeouts = 0;
  for (const Source& source : sources_) {
    packets += source.counts.packets;
    timeouts += source.counts.timeouts;
  }
  const Ranks& ranks = parts_.engine.ranks();
  packets = ranks.sum(packets);
  timeouts = ranks.sum(timeouts);
  const std::int64_t drops = ranks.sum(own_drops);
  if (timeouts < std::max({fewest, packets / packets_for_each, 10 * drops})) return;
  warnings.add(fmt::format(
      "{} of {} packets timed out, though only {} were dropped: their ACKs were held back or queued, which "
      "can slow the run a good deal; to see how much, set 'uet: {{ack-interval: 1B}}' or a longer 'timeout'",
      timeouts, packets, drops));
}

void Senders::report(TableSink& results) const {
  TableLayout layout{"senders", {{"npu", "NPU"}}};
  for (const char* name :
       {"packets", "repeats", "timeouts", "requests", "acks", "marked_acks", "nacks", "credits"})
    layout.columns.push_back({name, "packets"});
  results.begin(std::move(layout));
  for (std::size_t slot = 0; slot < sources_.size(); ++slot) {
    const NpuId npu = parts_.engine.ownership().locals()[slot];
    const Counts& own = sources_[slot].counts;
    if (own.packets == 0) continue;
    results.add(npu, {npu, own.packets, own.repeats, own.timeouts, own.requests, own.acks, own.marked_acks,
                      own.nacks, own.credits});
  }
  results.end();
  windows_.report(results, parts_.config);
}

void Senders::transfer_connection(StateArchive& archive, Connection& connection) {
  archive.field("number", connection.number)
      .field("next", connection.next)
      .field("port", connection.port)
      .field("is_open", connection.is_open)
      .field("is_in_line", connection.is_in_line)
      .field("awaits_path", connection.awaits_path)
      .field("has_timer", connection.has_timer)
      .field("timeouts_in_a_row", connection.timeouts_in_a_row)
      .field("on_arrival", connection.on_arrival)
      .field("start", connection.start)
      .field("latest_reply", connection.latest_reply)
      .field("latest_request", connection.latest_request)
      .field("next_sample", connection.next_sample);
  const Message message = archive.pass("message", connection.sender.message());
  if (archive.is_restoring()) open_sender(connection, message);
  if (connection.is_open) archive.field("sender", connection.sender);
}

void Senders::transfer(StateArchive& archive, NpuId npu) {
  Source& source = source_of(npu);
  Counts& counts = source.counts;
  archive.field("first_free_connection", source.first_free).map("messages_to", source.messages_to);
  archive.group("counts", [&] {
    archive.field("packets", counts.packets)
        .field("repeats", counts.repeats)
        .field("timeouts", counts.timeouts)
        .field("requests", counts.requests)
        .field("acks", counts.acks)
        .field("marked_acks", counts.marked_acks)
        .field("nacks", counts.nacks)
        .field("credits", counts.credits);
  });
  archive.list("connections", source.connections.size(), [&](std::size_t slot) {
    if (archive.is_restoring()) source.connections.emplace_back().slot = static_cast<std::uint32_t>(slot);
    transfer_connection(archive, source.connections[slot]);
  });
  const PortTable::Node& node = parts_.fabric.ports().node(npu);
  archive.list("lines", node.ports, [&](std::size_t number) {
    Line& line = lines_[node.first_port + number];
    archive.field("first", line.first).field("last", line.last).field("length", line.length);
  });
  windows_.transfer(archive, npu);
}

}  // namespace orrery::uet
