#include "network/packet/transports/uet/receivers.h"

#include <utility>

namespace orrery::uet {

Receivers::Receivers(const TransportSite& site, const Config& config, ParameterTable& parameters)
    : nics_(site.nics),
      packets_(site.nics.parts().config),
      ack_interval_(config.ack_interval),
      messages_(site.engine.ownership(), site.nics.npu_count()) {
  if (runs_rccc(packets_)) pacers_.emplace(site, config, parameters);
}

[[gnu::flatten]] void Receivers::on_data(const Packet& packet, Tag tag) {
  Reception* reception = messages_.find(packet);
  if (reception == nullptr) return acknowledge(packet, tag, nullptr, false);
  if (packet.has(Packet::is_trimmed)) {
    if (reception->arrived.has(packet.index)) return acknowledge(packet, tag, reception, false);
    reply(packet, tag, {Control::Kind::nack, packet.index, packet.has(Packet::is_last)},
          packet.flags & (Packet::is_marked | Packet::is_repeat));
    return ask_for_credit(*reception, packet, tag, packet.feedback, true);
  }
  if (packet.has(Packet::is_last)) reception->tag = tag;
  if (accept(*reception, packet)) {
    reception->bytes_since_ack = 0;
    acknowledge(packet, tag, reception, packet.has(Packet::is_marked) || packet.has(Packet::wants_ack));
  }
  ask_for_credit(*reception, packet, tag, packet.feedback, false);
  if (!reception->is_complete()) return;
  if (pacers_) pacers_->close(packet.destination, reception->account);
  const Message message{packet.source, packet.destination, reception->tag,
                        Bytes{reception->packets - 1} * packets_.mtu + reception->last_bytes};
  messages_.retire(packet);
  nics_.deliver(message);
}

bool Receivers::accept(Reception& reception, const Packet& packet) const {
  PsnSet& arrived = reception.arrived;
  if (arrived.has(packet.index)) return true;
  const bool is_first = arrived.expected() == 0 && arrived.held() == 0;
  arrived.add(packet.index);
  if (packet.has(Packet::is_last)) {
    reception.packets = packet.index + 1;
    reception.last_bytes = packet.bytes;
  }
  reception.bytes_since_ack += packets_.wire_bytes(packet);
  reception.owes_ack = reception.owes_ack || packet.has(Packet::wants_ack);
  const bool settles_debt = arrived.held() == 0 && std::exchange(reception.owes_ack, false);
  return is_first || settles_debt || packet.has(Packet::is_marked) || packet.has(Packet::wants_ack) ||
         reception.bytes_since_ack >= ack_interval_;
}

void Receivers::on_request_to_send(const Packet& packet, const Control& request, Tag tag) {
  Reception* reception = messages_.find(packet);
  acknowledge(packet, tag, reception, false);
  if (reception != nullptr) ask_for_credit(*reception, packet, tag, request.count, true);
}

void Receivers::acknowledge(const Packet& packet, Tag tag, const Reception* reception,
                            bool map_starts_at_psn) const {
  if (reception == nullptr || reception->is_complete())
    return reply(packet, tag, {}, Packet::is_last | (packet.flags & Packet::is_marked));
  const PsnSet& arrived = reception->arrived;
  // An RTS has no PSN, so its ACK names the last that is in order.
  Control ack{.count = arrived.expected(),
              .psn = packet.has(Packet::is_ack) ? std::int64_t{arrived.expected()} - 1 : packet.index,
              .held = arrived.held(),
              .has_last_packet = reception->packets > 0,
              .map_starts_at_psn = map_starts_at_psn};
  ack.map = arrived.held_from(ack.map_base());
  const std::uint8_t echoed = Packet::is_repeat | (packet.has(Packet::is_trimmed) ? 0 : Packet::is_marked);
  reply(packet, tag, ack, packet.flags & echoed);
}

void Receivers::reply(const Packet& packet, Tag tag, const Control& control, std::uint8_t flags) const {
  Packet header = ack_for(packet, 0, packets_.hop_limit);
  header.flags = flags;
  const Frame frame = control.packed(header, tag);
  nics_.parts().fabric.send_ack(frame.packet, frame.tag);
}

void Receivers::ask_for_credit(Reception& reception, const Packet& packet, Tag tag, std::uint32_t target,
                               bool insists) {
  if (!pacers_) return;
  if (reception.account == no_slot) reception.account = pacers_->open(packet, tag);
  pacers_->on_request(reception.account, packet, target, insists);
}

void Receivers::Reception::transfer(StateArchive& archive) {
  archive.field("arrived", arrived)
      .field("tag", tag)
      .field("packets", packets)
      .field("last_bytes", last_bytes)
      .field("bytes_since_ack", bytes_since_ack)
      .field("account", account)
      .field("owes_ack", owes_ack);
}

void Receivers::transfer(StateArchive& archive, NpuId npu) {
  messages_.transfer(archive, npu);
  if (pacers_) pacers_->transfer(archive, npu);
}

}  // namespace orrery::uet
