#pragma once

#include <cstdint>

#include "network/packet/packet.h"
#include "network/packet/transports/uet/control_packet.h"
#include "network/packet/transports/uet/credit_balance.h"
#include "network/packet/transports/uet/entropy.h"
#include "network/packet/transports/uet/nscc.h"
#include "network/packet/transports/uet/scoreboard.h"
#include "network/packet/transports/uet/window_log.h"

namespace orrery::uet {

/// The sending end of one connection, which carries one message. It decides what to send, and learns from
/// what comes back. When it may do so is up to `Senders`.
class Sender {
 public:
  /// `packets` and `path` must outlive the connection. `salt` seeds its entropy values.
  void open(const PacketConfig& packets, const Parameters& path, const Message& message,
            std::uint32_t packet_count, std::uint64_t salt);

  [[nodiscard]] const Message& message() const { return message_; }
  [[nodiscard]] const Parameters& path() const { return *path_; }
  [[nodiscard]] std::uint32_t packet_count() const { return packet_count_; }
  [[nodiscard]] Scoreboard& scoreboard() { return board_; }
  [[nodiscard]] const Scoreboard& scoreboard() const { return board_; }
  /// Its time and message number are left for the caller.
  [[nodiscard]] WindowLog::Sample sample() const {
    return {{}, message_.destination, 0, nscc_.window(), in_flight_, credit_.bytes()};
  }

  /// Whether it has a packet that the window and the credit allow.
  [[nodiscard]] bool may_send() const {
    const std::uint32_t psn = board_.next_to_send();
    return psn < packet_count_ && psn - board_.first_open() < psn_range &&
           (!uses_credit_ || credit_.bytes() > 0) &&
           (!uses_window_ || in_flight_ + size_of(psn) <= nscc_.window());
  }
  /// Fills in the next data packet. `sharers` counts the connections that wait for its port, this one
  /// included.
  void send(Packet& packet, Instant now, std::uint32_t sharers);
  /// Fills in the entropy value of an RTS, and returns the rest.
  Control request_to_send(Packet& packet);

  /// The ACK does not end the message.
  void on_ack(const Packet& packet, const Control& ack, Instant now);
  void on_nack(const Packet& packet, const Control& nack, Instant now);
  void on_credit(const Control& credit) { credit_.on_credit(*path_, credit.count); }
  /// The packet must be outstanding. Returns whether the receiver should get an RTS.
  bool on_timeout(std::uint32_t psn, Instant now);

  /// When restoring, call `open` first.
  void transfer(StateArchive& archive);

 private:
  [[nodiscard]] std::int64_t size_of(std::uint32_t psn) const {
    return path_->full_packet - (psn + 1 == packet_count_ ? last_shortfall_ : 0);
  }
  [[nodiscard]] std::int64_t bytes_left() const;
  void give_up(std::uint32_t psn);
  void learn(std::uint16_t value, EntropyPicker::Feedback feedback, Instant now) {
    entropy_.learn(*packets_, value, feedback, now, path_->config.freeze);
  }

  const PacketConfig* packets_ = nullptr;
  const Parameters* path_ = nullptr;
  Message message_;
  std::uint32_t packet_count_ = 0;
  /// By so much the last packet is shorter than the others.
  std::uint16_t last_shortfall_ = 0;
  bool uses_window_ = false;
  bool uses_credit_ = false;
  /// All sizes include headers. It is the receiver's count of bytes, not its SACK map, that lowers
  /// `in_flight_`.
  std::int64_t in_flight_ = 0;
  std::int64_t bytes_received_ = 0;
  Scoreboard board_;
  Nscc nscc_;
  CreditBalance credit_;
  EntropyPicker entropy_;
};

}  // namespace orrery::uet
