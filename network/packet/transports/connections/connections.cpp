#include "network/packet/transports/connections/connections.h"

#include <fmt/core.h>

#include "support/error.h"

namespace orrery {

void check_room_for_connection(NpuId npu, std::size_t slots_in_use) {
  if (slots_in_use < Packet::max_connections) return;
  throw Error(ExitCode::bad_input,
              fmt::format("NPU {} has more than the limit of {} messages under way; send fewer at once", npu,
                          Packet::max_connections));
}

std::uint32_t Connections::open(const Message& message, Callback on_arrival, std::uint32_t packets,
                                Instant now) {
  Source& source = sources_[ownership_.slot_of(message.source)];
  if (source.first_free == no_slot) {
    check_room_for_connection(message.source, source.connections.size());
    source.first_free = static_cast<std::uint32_t>(source.connections.size());
    source.connections.emplace_back().control = make_control_();
  }
  const std::uint32_t slot = source.first_free;
  Connection& connection = source.connections[slot];
  source.first_free = connection.next;

  std::unique_ptr<CongestionControl> control = std::move(connection.control);
  connection = Connection();
  connection.control = std::move(control);
  connection.state = Connection::State::blocked;
  connection.message = message;
  connection.on_arrival = on_arrival;
  connection.number = source.messages_to[message.destination]++;
  connection.packets = packets;
  connection.start = connection.latest_progress = connection.latest_send = now;
  return slot;
}

void Connections::close(NpuId npu, std::uint32_t slot) {
  Source& source = sources_[ownership_.slot_of(npu)];
  Connection& connection = source.connections[slot];
  connection.is_over = true;
  if (connection.state == Connection::State::ready) return;
  connection.state = Connection::State::free;
  connection.next = std::exchange(source.first_free, slot);
}

void Connections::for_each_open(const std::function<void(const Connection&)>& visit) const {
  for (const Source& source : sources_) {
    for (const Connection& connection : source.connections) {
      if (!connection.is_over) visit(connection);
    }
  }
}

void Connections::transfer(StateArchive& archive, NpuId npu) {
  Source& source = sources_[ownership_.slot_of(npu)];
  archive.field("first_free_connection", source.first_free).map("messages_to", source.messages_to);
  archive.list("connections", source.connections.size(), [&](std::size_t slot) {
    if (archive.is_restoring()) source.connections.emplace_back().control = make_control_();
    source.connections[slot].transfer(archive);
  });
}

}  // namespace orrery
