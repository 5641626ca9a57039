#include "network/packet/transports/uet/sender.h"

#include <algorithm>
#include <bit>

namespace orrery::uet {
namespace {

using State = Scoreboard::State;
using PathFeedback = EntropyPicker::Feedback;

PathFeedback by_mark(const Packet& packet) {
  return packet.has(Packet::is_marked) ? PathFeedback::marked : PathFeedback::good;
}

}  // namespace

void Sender::open(const PacketConfig& packets, const Parameters& path, const Message& message,
                  std::uint32_t packet_count, std::uint64_t salt) {
  packets_ = &packets;
  path_ = &path;
  message_ = message;
  packet_count_ = packet_count;
  last_shortfall_ = static_cast<std::uint16_t>(Bytes{packet_count} * packets.mtu - message.bytes);
  uses_window_ = runs_nscc(packets);
  uses_credit_ = runs_rccc(packets);
  in_flight_ = bytes_received_ = 0;
  board_.clear();
  nscc_.start(path);
  credit_.start(path);
  entropy_.start(salt);
}

std::int64_t Sender::bytes_left() const {
  const bool has_last =
      board_.next_new() < packet_count_ || board_.state_of(packet_count_ - 1) == State::lost;
  return (std::int64_t{packet_count_} - board_.next_new() + board_.lost_count()) * path_->full_packet -
         (has_last ? last_shortfall_ : 0);
}

void Sender::send(Packet& packet, Instant now, std::uint32_t sharers) {
  const bool is_repeat = board_.lost_count() > 0;
  const std::uint32_t psn = packet.index = board_.next_to_send();
  const std::int64_t size = size_of(psn);
  const bool is_last = psn + 1 == packet_count_;
  board_.send(now);
  in_flight_ += size;
  if (uses_credit_) {
    credit_.spend(size);
    const std::int64_t usable = uses_window_ ? nscc_.window() + path_->full_packet : INT64_MAX;
    credit_.ask_for(*path_, std::min(bytes_left(), usable), board_.next_new() < packet_count_, sharers);
    packet.feedback = credit_.target();
  }
  // The receiver has no timer, so a packet after which the sender may have to wait asks for an ACK.
  const bool wants_ack = is_repeat || is_last || (uses_window_ && in_flight_ + size >= nscc_.window()) ||
                         (uses_credit_ && credit_.bytes() <= 0);
  packet.flags = (is_repeat ? Packet::is_repeat : 0) | (is_last ? Packet::is_last : 0) |
                 (wants_ack ? Packet::wants_ack : 0);
  packet.bytes = static_cast<std::uint16_t>(size - packets_->header_bytes);
  packet.flowlet = entropy_.next(*packets_);
}

Control Sender::request_to_send(Packet& packet) {
  packet.flowlet = entropy_.next(*packets_);
  return {Control::Kind::rts, credit_.target()};
}

void Sender::on_ack(const Packet& packet, const Control& ack, Instant now) {
  const std::int64_t received =
      (std::int64_t{ack.count} + ack.held) * path_->full_packet - (ack.has_last_packet ? last_shortfall_ : 0);
  Nscc::Signal signal{now, std::max<std::int64_t>(received - bytes_received_, 0), 0,
                      packet.has(Packet::is_marked)};
  bytes_received_ += signal.bytes;
  in_flight_ -= signal.bytes;
  // Karn's rule: a sample counts only if it is clear which sending it answers.
  const auto psn = static_cast<std::uint32_t>(ack.psn);
  if (board_.state_of(ack.psn) == State::outstanding &&
      board_.sendings_of(psn) == (packet.has(Packet::is_repeat) ? 2U : 1U))
    signal.round_trip = board_.age_of(psn, now);

  // A packet that was given up has now been taken off twice.
  const auto withdraw = [this](std::uint32_t lost) { in_flight_ += size_of(lost); };
  board_.acknowledge_below(ack.count, withdraw);
  const std::int64_t base = ack.map_base();
  for (std::uint64_t map = ack.map; map != 0; map &= map - 1)
    board_.acknowledge(base + std::countr_zero(map), withdraw);

  learn(packet.flowlet, by_mark(packet), now);
  signal.in_flight = in_flight_;
  if (uses_window_) nscc_.on_ack(*path_, signal);
  credit_.stop_speculating();
}

void Sender::on_nack(const Packet& packet, const Control& nack, Instant now) {
  if (board_.state_of(nack.count) != State::outstanding) return;
  if (uses_window_) {
    // The NACK of an earlier sending says nothing of the time that this one takes.
    const bool is_of_latest = board_.sendings_of(nack.count) == 1 || packet.has(Packet::is_repeat);
    const Nscc::Signal signal{now, size_of(nack.count), in_flight_, true,
                              is_of_latest ? std::optional(board_.age_of(nack.count, now)) : std::nullopt};
    nscc_.on_nack(*path_, signal, !uses_credit_ || !nack.is_from_last_switch);
  }
  give_up(nack.count);
  credit_.stop_speculating();
  // No other path would have avoided the last switch.
  learn(packet.flowlet, nack.is_from_last_switch ? by_mark(packet) : PathFeedback::trimmed, now);
}

bool Sender::on_timeout(std::uint32_t psn, Instant now) {
  const bool has_others = board_.lost_count() > 0;
  learn(0, PathFeedback::timeout, now);
  give_up(psn);
  if (uses_window_) nscc_.on_timeout(*path_, size_of(psn));
  if (!has_others) return !may_send();
  credit_.stop_speculating();
  return uses_credit_;
}

void Sender::give_up(std::uint32_t psn) {
  board_.give_up(psn);
  in_flight_ -= size_of(psn);
}

void Sender::transfer(StateArchive& archive) {
  archive.field("in_flight", in_flight_)
      .field("bytes_received", bytes_received_)
      .field("scoreboard", board_)
      .field("nscc", nscc_)
      .field("credit", credit_)
      .field("entropy", entropy_);
}

}  // namespace orrery::uet
