#pragma once

#include <cstdint>
#include <optional>

#include "network/packet/transports/open_messages.h"
#include "network/packet/transports/uet/control_packet.h"
#include "network/packet/transports/uet/credit_pacers.h"
#include "network/packet/transports/uet/psn_set.h"

namespace orrery::uet {

/// The receiving ends of the connections to this rank's NPUs. They take packets in any order, answer a
/// trimmed one with a NACK, and coalesce their ACKs.
class Receivers {
 public:
  Receivers(const TransportSite& site, const Config& config, ParameterTable& parameters);

  /// Whole or trimmed.
  void on_data(const Packet& packet, Tag tag);
  void on_request_to_send(const Packet& packet, const Control& request, Tag tag);
  void prefetch(const Packet& packet) const { messages_.prefetch(packet); }
  void transfer(StateArchive& archive, NpuId npu);

 private:
  struct Reception {
    PsnSet arrived;
    /// The message's tag, its packet count and the payload of its last packet; 0 until that has
    /// arrived.
    Tag tag = 0;
    std::uint32_t packets = 0;
    std::uint32_t last_bytes = 0;
    std::uint32_t bytes_since_ack = 0;
    /// With the pacers, if there are any.
    std::uint32_t account = no_slot;
    /// A packet has asked for an ACK since the last time that none was held.
    bool owes_ack = false;

    [[nodiscard]] bool is_complete() const { return packets > 0 && arrived.expected() == packets; }
    void transfer(StateArchive& archive);
  };

  /// Takes a whole packet, and returns whether to answer it.
  bool accept(Reception& reception, const Packet& packet) const;
  /// A null `reception` is that of a message which is already complete.
  void acknowledge(const Packet& packet, Tag tag, const Reception* reception, bool map_starts_at_psn) const;
  void reply(const Packet& packet, Tag tag, const Control& control, std::uint8_t flags) const;
  void ask_for_credit(Reception& reception, const Packet& packet, Tag tag, std::uint32_t target,
                      bool insists);

  const Nics& nics_;
  const PacketConfig& packets_;
  Bytes ack_interval_;
  OpenMessages<Reception> messages_;
  std::optional<CreditPacers> pacers_;
};

}  // namespace orrery::uet
