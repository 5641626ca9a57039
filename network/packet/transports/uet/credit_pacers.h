#pragma once

#include <cstdint>
#include <vector>

#include "network/packet/packet_parts.h"
#include "network/packet/transports/transport_registry.h"
#include "network/packet/transports/uet/credit_throttle.h"
#include "network/packet/transports/uet/parameters.h"
#include "support/fifo.h"
#include "support/slot_pool.h"

namespace orrery::uet {

/// The receivers' side of receiver-credit congestion control (RCCC). A *pacer* sends one credit packet at a
/// time, as fast as its link can take the data, to the *active* connections in turn: those that have asked
/// for more than they have got. If there are none it serves the *idle* ones, unasked, up to a window each.
///
/// An NPU has a pacer for each rate that its links have, so that credit for the fabric does not hold back the
/// traffic within a server.
class CreditPacers final : public EventHandler {
 public:
  CreditPacers(const TransportSite& site, const Config& config, ParameterTable& parameters);

  /// Opens an account for the connection of a packet that has arrived. Its number is of that NPU.
  std::uint32_t open(const Packet& packet, Tag tag);
  /// Takes note of a packet of that account, and of the credit that it asks for. With `insists`, the account
  /// gets a turn even if that is nothing new.
  void on_request(std::uint32_t account, const Packet& packet, std::uint32_t target, bool insists);
  /// Its message is complete. It still gets the turns that it has.
  void close(NpuId npu, std::uint32_t account);

  void transfer(StateArchive& archive, NpuId npu);
  void handle(const Event& event) override { tick(event.target, event.payload<std::uint32_t>()); }
  void transfer_payload(StateArchive& archive, Event& event) override {
    transfer_payload_as<std::uint32_t>(archive, event);
  }

 private:
  struct Account {
    /// The header of its credit packets, and their tag.
    Packet header{};
    Tag tag = 0;
    /// The first of the NPU's ports that its pacer serves.
    std::uint32_t port = 0;
    /// In units of credit, which wrap.
    std::uint32_t wanted = 0;
    std::uint32_t granted = 0;
    std::int32_t most_unasked = 0;
    /// For the pool.
    std::uint32_t next = no_slot;
    /// It joins the idle list each time that it gets what it has asked for, and keeps its earlier places
    /// there.
    std::uint32_t idle_places = 0;
    bool is_active = false;
    bool is_open = true;

    void transfer(StateArchive& archive);
  };
  using Accounts = SlotPool<Account>;

  struct Pacer {
    Fifo<std::uint32_t> active;
    Fifo<std::uint32_t> idle;
    bool is_awake = false;
    CreditThrottle throttle;
  };

  Accounts& accounts_of(NpuId npu) { return accounts_[parts_.engine.ownership().slot_of(npu)]; }
  Pacer& pacer_of(NpuId npu, std::uint32_t port) {
    return pacers_[parts_.fabric.ports().node(npu).first_port + port];
  }
  double share_of(Pacer& pacer, NpuId npu);
  void tick(NpuId npu, std::uint32_t port);
  /// Grants the next account its credit. Returns its slot and the units.
  std::pair<std::uint32_t, std::int32_t> grant(Pacer& pacer, Accounts& accounts) const;

  PacketParts parts_;
  const Config& config_;
  ParameterTable& parameters_;
  bool is_throttled_;
  std::uint64_t salt_;
  std::uint8_t handler_;
  /// By local NPU.
  std::vector<Accounts> accounts_;
  /// Indexed by `NicPort::index`.
  std::vector<Pacer> pacers_;
};

}  // namespace orrery::uet
