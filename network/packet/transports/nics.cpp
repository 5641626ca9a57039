#include "network/packet/transports/nics.h"

#include <fmt/core.h>

#include <algorithm>

#include "network/packet/packet_parts.h"

namespace orrery {

Nics::Nics(const PacketParts& parts, Endings endings) : parts_(parts), endings_(std::move(endings)) {
  for (const LinkSpec& link : parts.router.topology().link_kinds()) {
    shortest_latency_ = std::min(shortest_latency_, Duration::nearest_ps(link.latency_ns));
    longest_latency_ = std::max(longest_latency_, Duration::nearest_ps(link.latency_ns));
  }
}

std::size_t Nics::npu_count() const {
  return parts_.engine.ownership().locals_below(parts_.router.topology().npu_count()).size();
}

std::size_t Nics::port_count() const {
  return std::ranges::count_if(parts_.fabric.ports().all(), [&](const PortState& port) {
    return !parts_.router.topology().is_switch(port.node);
  });
}

std::uint32_t Nics::mtu() const { return parts_.config.mtu; }
Duration Nics::timeout() const { return parts_.config.timeout; }

std::uint32_t Nics::packets_in(const Message& message) const {
  if (message.bytes / mtu() >= UINT32_MAX - 1) {
    throw Error(ExitCode::bad_input,
                fmt::format("a message of {} has more than 2^32 packets; split it, or use another backend",
                            format_bytes(message.bytes)));
  }
  return static_cast<std::uint32_t>(std::max<Bytes>((message.bytes + mtu() - 1) / mtu(), 1));
}

Packet Nics::data_packet(const Message& message, std::uint32_t number, std::uint32_t index) const {
  Packet packet = header_for(message, number, index, parts_.config.hop_limit);
  packet.bytes = payload_of(message, index, mtu());
  packet.flags = index + 1 == packets_in(message) ? Packet::is_last : 0;
  return packet;
}

NicPort Nics::port_for(const Packet& packet, Tag tag) const {
  const Instant time =
      parts_.router.next_time_with_path({packet.source, packet.destination, 0}, parts_.engine.now());
  PortTable& ports = parts_.fabric.ports();
  const std::span<const PortState> own = ports.of(packet.source);
  return ports.nic_port(own[parts_.paths.choose(packet.source, packet, tag, time, own)]);
}

NicPort Nics::port(NpuId npu, std::uint32_t number) const {
  PortTable& ports = parts_.fabric.ports();
  return ports.nic_port(ports.of(npu)[number]);
}

void Nics::wake(NicPort port) const { parts_.fabric.serve(parts_.fabric.ports()[port.index]); }

void Nics::acknowledge(const Packet& data, Tag tag, std::uint32_t expected, std::uint8_t flags) const {
  Packet ack = ack_for(data, expected, parts_.config.hop_limit);
  ack.flags |= flags;
  parts_.fabric.send_ack(ack, tag);
}

void Nics::complete(const Message& message, std::uint32_t number, Instant start, Callback on_arrival) const {
  if (parts_.config.recording.records_messages)
    parts_.log.add_completion(parts_.paths, parts_.config, message, number, start,
                              parts_.engine.now() + parts_.fabric.last_ack_lead());
  if (on_arrival) endings_.tell_source(message, on_arrival);
}

void Nics::give_up(const Packet& packet, Tag tag, NodeId node, LossCause cause) const {
  if ((tag & background_bit) != 0) return;
  auto& losses = parts_.log.losses;
  losses.emplace(packet.source, packet.destination, node, cause);
  if (losses.size() > PacketLog::most_losses_kept) losses.erase(std::prev(losses.end()));
}

}  // namespace orrery
