#pragma once

#include <algorithm>
#include <cstdint>
#include <functional>
#include <vector>

#include "engine/engine.h"
#include "system/system_config.h"
#include "system/tags.h"
#include "workload/job_description.h"
#include "workload/serving/replica_map.h"
#include "workload/serving/setup.h"
#include "workload/serving/signals.h"
#include "workload/serving/stage_costs.h"

namespace orrery::serving {

/// What a message is for. With a number, that tells it from the others between two GPUs.
enum class Cargo : std::uint8_t { prompt, handover, answer, cache, activations };

constexpr Tag tag_of(Cargo cargo, std::uint32_t number) {
  return tags::flow(std::uint64_t{static_cast<std::uint8_t>(cargo)} << 32 | number);
}

/// The size of a message with these tokens' ids.
constexpr double bytes_of_tokens(std::uint32_t tokens) { return 256 + 4.0 * tokens; }

/// An iteration that has begun.
struct Iteration {
  std::size_t pool;
  /// Of the attention group that takes longest.
  BatchShape batch;
  std::uint32_t all_tokens;
  /// Over all groups: the requests that get a further token, those that wait for their first, and those of
  /// the latter that get it now.
  double decoding;
  double waiting;
  double first_tokens;

  void serialize(auto& archive, unsigned /*version*/) {
    archive_fields(archive, pool, batch, all_tokens, decoding, waiting, first_tokens);
  }
};

/// For `predict`: the GPUs do nothing, and an iteration takes what its collectives would on an idle network.
/// Requests and caches still cross the network.
struct Shortcut {
  std::function<void(const Iteration&)> observer = {};
};

/// What the parts of a serving job on one rank have in common. None of it changes during the run.
struct Context {
  const Setup& setup;
  const JobDescription& description;
  const SystemConfig& system;
  Engine& engine;
  ReplicaMap map;
  /// By pool and stage.
  std::vector<std::vector<StageCosts>> costs = {};
  const Shortcut* shortcut = nullptr;
  std::uint8_t handler = 0;

  [[nodiscard]] Instant now() const { return engine.now(); }
  [[nodiscard]] std::uint64_t salt() const { return description.noise.salt; }
  [[nodiscard]] Bytes on_wire(double bytes) const {
    return system.scaled(
        static_cast<Bytes>(std::clamp(bytes + 0.5, 1.0, static_cast<double>(max_transfer_bytes))));
  }

  template <class Payload>
  void post(NpuId target, Duration delay, Signal signal, const Payload& payload, Tag tag = 0) const {
    engine.post(target, delay, {handler, static_cast<std::uint8_t>(signal)}, tag, payload);
  }

  /// A message leaves `source` after the hosts' latency and `delay`. The network carries only its size, so
  /// its destination gets `content` at that time, and acts on it once the message has arrived.
  template <class Content>
  void send(NpuId source, NpuId destination, Tag tag, double bytes, Signal signal, const Content& content,
            Duration delay = {}) const {
    delay += setup.message_latency;
    post(destination, delay, signal, content, tag);
    post(source, delay, Signal::send_is_due, Sending{on_wire(bytes), destination}, tag);
  }
};

}  // namespace orrery::serving
