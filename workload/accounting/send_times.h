#pragma once

#include <absl/container/btree_map.h>

#include <cstdint>
#include <utility>
#include <vector>

#include "engine/engine.h"
#include "engine/state_archive.h"
#include "network/network_backend.h"

namespace orrery {

/// Tells receivers when their messages were sent, so that waiting for a late sender (a pipeline
/// bubble) can be told from waiting for the network. It only observes, and changes no simulated
/// time.
///
/// Each message is preceded by a notice, an event with the least delay that the engine and the
/// backend allow, which therefore never arrives after the message. That delay depends on the partition. To
/// keep results independent of it, a notice is read only once its message has arrived.
class SendTimes final : public EventHandler {
 public:
  SendTimes(Engine& engine, const NetworkBackend& network)
      : engine_(engine), network_(network), handler_(engine.add_handler(*this, "send times")) {}

  /// Call just before sending the message.
  void note(const Message& message);
  /// For a job that makes no promises.
  void note(NpuId source, NpuId destination, std::uint32_t tag) { note({source, destination, tag, 0}); }
  /// Removes the oldest matching notice, and returns when its message was sent. Returns the start
  /// of the run if there is none: for a message to oneself, or one that was in flight in a
  /// checkpoint of format 1 or 2.
  Instant take(NpuId source, NpuId destination, std::uint32_t tag);

  void handle(const Event& event) override;
  void transfer_payload(StateArchive& archive, Event& event) override {
    transfer_payload_as<Notice>(archive, event);
  }
  void transfer(StateArchive& archive, NpuId npu);

 private:
  /// A source and a tag.
  using Key = std::pair<NpuId, std::uint32_t>;
  using Notices = absl::btree_multimap<Key, Instant>;

  struct Notice {
    Instant sent;
    std::uint32_t tag;

    void transfer(StateArchive& archive) { archive.field("sent", sent).field("tag", tag); }
  };

  Notices& notices_of(NpuId npu);

  Engine& engine_;
  const NetworkBackend& network_;
  std::uint8_t handler_;
  /// By the receiver's slot; grown on demand.
  std::vector<Notices> notices_;
};

}  // namespace orrery
