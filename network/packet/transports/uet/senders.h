#pragma once

#include <absl/container/flat_hash_map.h>

#include <cstdint>
#include <functional>
#include <optional>
#include <vector>

#include "network/packet/packet_parts.h"
#include "network/packet/transports/patience.h"
#include "network/packet/transports/uet/sender.h"
#include "network/packet/transports/uet/window_log.h"

namespace orrery::uet {

/// The connections that this rank's NPUs send on, with their turns at the NICs' ports and their timers.
///
/// A connection that may send waits in the FIFO of one port, and sends one packet at its turn. One that has
/// packets outstanding, or may not send, has a timer running. So none is ever forgotten.
class Senders final : public EventHandler {
 public:
  Senders(const TransportSite& site, const Config& config, ParameterTable& parameters);

  // See Transport for these.
  void open(const Message& message, Callback on_arrival);
  [[nodiscard]] bool has_data(NicPort port) const { return lines_[port.index].length > 0; }
  bool take_data(NicPort port, Frame& frame);
  /// An ACK, a NACK or a credit.
  void on_control(const Packet& packet, const Control& control);
  void prefetch(const Packet& control) const;
  void for_each_waiting(const std::function<void(const Message&, std::uint32_t)>& visit) const;
  [[nodiscard]] std::optional<double> share_carried(NpuId npu) const;
  /// Collective.
  void warn_of_needless_timeouts(Warnings& warnings, std::int64_t own_drops) const;
  void report(TableSink& results) const;
  void transfer(StateArchive& archive, NpuId npu);

  void handle(const Event& event) override;
  void transfer_payload(StateArchive& archive, Event& event) override {
    transfer_payload_as<Address>(archive, event);
  }

 private:
  enum Code : std::uint8_t { timer_expires, path_returns };

  /// Names a connection at its source, even after another has taken its slot.
  struct Address {
    std::uint32_t slot = 0;
    NpuId destination = 0;
    std::uint32_t number = 0;

    void transfer(StateArchive& archive) {
      archive.field("slot", slot).field("destination", destination).field("number", number);
    }
  };

  struct Connection {
    std::uint32_t slot = 0;
    std::uint32_t number = 0;
    /// In its port's FIFO, or in the list of free slots.
    std::uint32_t next = no_slot;
    std::uint16_t port = 0;
    bool is_open = false;
    /// It is in that FIFO, where it stays for its turn even if it is closed.
    bool is_in_line = false;
    bool awaits_path = false;
    bool has_timer = false;
    std::uint32_t timeouts_in_a_row = 0;
    Callback on_arrival;
    Instant start;
    Instant latest_reply;
    Instant latest_request = {};
    Instant next_sample = {};
    Sender sender;
  };

  /// What has happened to one NPU's connections, for the table `senders`.
  struct Counts {
    std::int64_t packets = 0;
    std::int64_t repeats = 0;
    std::int64_t timeouts = 0;
    std::int64_t requests = 0;
    std::int64_t acks = 0;
    std::int64_t marked_acks = 0;
    std::int64_t nacks = 0;
    std::int64_t credits = 0;
  };

  struct Source {
    std::vector<Connection> connections;
    Counts counts;
    std::uint32_t first_free = no_slot;
    absl::flat_hash_map<NpuId, std::uint32_t> messages_to;
  };

  struct Line {
    std::uint32_t first = no_slot;
    std::uint32_t last = no_slot;
    std::uint32_t length = 0;
  };

  Source& source_of(NpuId npu) { return sources_[parts_.engine.ownership().slot_of(npu)]; }
  [[nodiscard]] const Source& source_of(NpuId npu) const {
    return sources_[parts_.engine.ownership().slot_of(npu)];
  }
  Connection* find(NpuId npu, const Address& address);
  void open_sender(Connection& connection, const Message& message);
  void close(Connection& connection);
  /// The receiver takes the message's tag from its last packet, and ECMP hashes it.
  [[nodiscard]] bool needs_tag(const Packet& packet) const;
  [[nodiscard]] Packet header_of(const Connection& connection) const;

  /// Puts the connection in line, and returns that port; or else sees to its timer, and returns null. `busy`
  /// is the port that has just taken a packet from it, if any.
  PortState* line_up(Connection& connection, const PortState* busy);
  void go_on(Connection& connection);
  /// `now`, unless a fault has cut the destination off.
  [[nodiscard]] Instant next_time_with_path(const Connection& connection) const;
  void post(const Connection& connection, Code code, Instant time);
  void set_timer(Connection& connection, Instant time);
  void on_timer(Connection& connection);
  void ask_for_lost_credit(Connection& connection);
  void request_to_send(Connection& connection);
  void log_window(Connection& connection);
  void transfer_connection(StateArchive& archive, Connection& connection);

  const Nics& nics_;
  PacketParts parts_;
  const Config& config_;
  ParameterTable& parameters_;
  Patience patience_;
  std::uint64_t salt_;
  std::uint8_t handler_;
  std::vector<Source> sources_;
  /// Indexed by `NicPort::index`.
  std::vector<Line> lines_;
  WindowLog windows_;
};

}  // namespace orrery::uet
