#pragma once

#include <bit>
#include <cstdint>

#include "engine/event.h"
#include "engine/state_archive.h"
#include "engine/time.h"
#include "support/units.h"

namespace orrery {

/// NPUs are the entities 0 to count - 1.
using NpuId = EntityId;
using Tag = std::uint64_t;

/// A message whose tag has this bit matches a receive of any size.
inline constexpr Tag any_size_bit = Tag{1} << 63;

/// A message from one NPU to another. If its tag has `background_bit`, it is background traffic and
/// needs no receive.
struct Message {
  NpuId source = 0;
  NpuId destination = 0;
  Tag tag = 0;
  Bytes bytes = 0;
};

/// A token that tells an NPU which activity to resume. It is plain data rather than a closure, so
/// it can cross MPI ranks and go into a checkpoint. Only the code that made it interprets it.
class Callback {
 public:
  static constexpr int index_bits = 28;
  static constexpr std::uint32_t max_index = (1U << index_bits) - 1;

  /// No callback.
  constexpr Callback() = default;
  /// `kind` is 1 to 15.
  constexpr Callback(std::uint32_t kind, std::uint32_t index) : bits_((kind << index_bits) | index) {}

  [[nodiscard]] constexpr std::uint32_t kind() const { return bits_ >> index_bits; }
  [[nodiscard]] constexpr std::uint32_t index() const { return bits_ & max_index; }
  constexpr explicit operator bool() const { return kind() != 0; }

  void serialize(auto& archive, unsigned /*version*/) { archive_fields(archive, bits_); }

 private:
  std::uint32_t bits_ = 0;
};

inline void transfer_field(StateArchive& archive, std::string_view name, Callback& callback) {
  callback = std::bit_cast<Callback>(archive.pass(name, std::bit_cast<std::uint32_t>(callback)));
}

inline void transfer_field(StateArchive& archive, std::string_view name, Message& message) {
  archive.group(name, [&] {
    archive.field("source", message.source)
        .field("destination", message.destination)
        .field("tag", message.tag)
        .field("bytes", message.bytes);
  });
}

/// The layer above the network, to which a backend delivers callbacks.
class NetworkClient {
 public:
  virtual ~NetworkClient() = default;

  /// Called on the rank that owns `npu`. It is never called from within a NetworkApi operation, so
  /// the client need not be re-entrant.
  virtual void on_callback(NpuId npu, Callback callback) = 0;

  /// A prefetch hint that `callback` will run soon; see Prefetcher. In stage 0 the callback may
  /// still be unknown, and is then empty.
  virtual void prefetch(NpuId /*npu*/, Callback /*callback*/, int /*stage*/) const {}
};

/// The system layer's whole view of a backend: five operations, named after those of ASTRA-sim's
/// network API. No operation blocks, and each acts for the NPU whose callback is running.
class NetworkApi {
 public:
  /// The fewest messages that count as a burst; see `sim_send_in_burst`.
  static constexpr std::uint32_t smallest_burst = 4;

  virtual ~NetworkApi() = default;

  /// Starts a message, whether or not its receive is posted. `on_arrival`, if given, runs at the
  /// source when the message has arrived; leaving it out saves an event.
  virtual void sim_send(const Message& message, Callback on_arrival) = 0;
  /// The same for a message of a *burst*: one of many that the NPU starts together for a collective, as in an
  /// all-to-all. Only the last of them to arrive matters, so a backend may spend less on the others.
  virtual void sim_send_in_burst(const Message& message) { sim_send(message, Callback()); }

  /// `on_received` runs once a message with this source, destination, tag and size has arrived.
  /// Equal receives are served in the order they were posted.
  virtual void sim_recv(const Message& message, Callback on_received) = 0;

  virtual void sim_schedule(NpuId npu, Duration delay, Callback callback) = 0;

  [[nodiscard]] virtual Instant sim_get_time() const = 0;

  /// Reports that the NPU's workload has ended. Its messages that are in flight are still
  /// delivered.
  virtual void sim_notify_finished(NpuId npu) = 0;
};

}  // namespace orrery
