#pragma once

#include <functional>
#include <optional>

#include "engine/state_archive.h"
#include "network/network_api.h"
#include "network/packet/packet.h"
#include "network/topology/topology.h"
#include "support/table_sink.h"
#include "support/warnings.h"

namespace orrery {

/// A port of one of this rank's NPUs.
struct NicPort {
  NpuId npu = 0;
  /// The port's number at its NPU.
  std::uint32_t number = 0;
  /// The port's index among the ports of all this rank's NPUs; less than `Nics::port_count`.
  std::uint32_t index = 0;
};

/// The transport protocol that this rank's NPUs run over the packet fabric. It cuts messages into
/// packets, decides when each may be sent, and reassembles them.
///
/// The fabric pulls data: an idle port asks for a packet, so packets exist only while in flight. A
/// transport that had nothing to send must call `Nics::wake` when it has data again.
///
/// Each call acts for one NPU and must not touch another NPU's state, even on the same rank.
/// Otherwise results would depend on the partition across ranks.
class Transport {
 public:
  virtual ~Transport() = default;

  /// Starts a message at its source. The transport finishes it by calling `Nics::deliver` at the
  /// destination and `Nics::complete` at the source.
  virtual void send(const Message& message, Callback on_arrival) = 0;
  /// The earliest time at which `port` may have a data packet to send. A time in the past means
  /// immediately, and `Instant::never()` means that nothing is waiting.
  [[nodiscard]] virtual Instant next_data_time(NicPort port) const = 0;
  /// Sets `frame.packet` to the port's next data packet, and `frame.tag` to its message's tag. Returns false
  /// if there is none, and `next_data_time` must then be in the future.
  virtual bool take_data(NicPort port, Frame& frame) = 0;
  /// Data or an acknowledgement has reached the NPU `packet.destination`.
  virtual void on_packet(const Packet& packet, Tag tag) = 0;
  /// Called at the node that dropped the packet. The sender may be on another rank, so an event to
  /// it must be delayed by `Nics::longest_latency` to respect the lookahead. A transport that does
  /// not retransmit calls `Nics::give_up`.
  virtual void on_lost(const Packet& packet, Tag tag, NodeId node, LossCause cause) = 0;
  /// Visits each message that has a packet ready or held back only by pacing, with the number of
  /// its port. This distinguishes a job that is queued behind background flows from one that has
  /// stalled.
  virtual void for_each_waiting(const std::function<void(const Message&, std::uint32_t)>& visit) const = 0;
  /// Saves or restores one NPU's state for a checkpoint.
  virtual void transfer(StateArchive& archive, NpuId npu) = 0;

  /// A prefetch hint that `on_packet` will be called soon. It must change no state.
  virtual void expect(const Packet& /*packet*/) const {}
  /// If set, `on_packet` is called this long before the packet really arrives. The value must be at
  /// most half of `Nics::shortest_latency`.
  ///
  /// This lets a transport without ACKs notify the sender at the true arrival time, even on another
  /// rank. The last link's latency is split between the packet's event and the notification, so
  /// both take at least this long, and it serves as the lookahead.
  [[nodiscard]] virtual std::optional<Duration> early_arrival() const { return std::nullopt; }
  /// See `NetworkBackend::share_carried`. Empty if the NPU has no message in flight.
  [[nodiscard]] virtual std::optional<double> share_carried(NpuId /*npu*/) const { return std::nullopt; }
  /// Collective: adds tables of its own to the results.
  virtual void report(TableSink& /*results*/) const {}
  /// Collective, at the end of a run. `own_drops` counts the packets that this rank has lost.
  virtual void warn(Warnings& /*warnings*/, std::int64_t /*own_drops*/) const {}
};

}  // namespace orrery
