#include "network/packet/fabric/queue_sampler.h"

#include <algorithm>

namespace orrery {

QueueSampler::QueueSampler(const RecordingConfig& config, const Ownership& ownership,
                           const Topology& topology, PacketLog& log)
    : config_(config),
      ownership_(ownership),
      topology_(topology),
      log_(log),
      next_sample_(config.queue_period > Duration() ? ownership.locals().size() : 0, config.queues_from) {}

[[gnu::noinline]] void QueueSampler::catch_up(NodeId node, std::span<const PortState> ports, Instant now) {
  Instant& next = next_sample_[ownership_.slot_of(node)];
  const Duration period = config_.queue_period;
  const Instant end = std::min(now, config_.queues_until);
  const std::int64_t samples = end > next ? ((end - next).ps() - 1) / period.ps() + 1 : 0;
  for (const PortState& port : ports.first(topology_.forwards(node) ? ports.size() : 0)) {
    for (std::int64_t i = 0; port.bytes_queued > 0 && i < samples; ++i)
      log_.queues.push_back({next + period * i, node, port.number, port.bytes_queued});
  }
  next = end < now ? Instant::never() : next + period * samples;
}

void QueueSampler::transfer(StateArchive& archive, NodeId node) {
  if (!is_on()) return archive.drop("next_sample");
  archive.field("next_sample", next_sample_[ownership_.slot_of(node)]);
}

}  // namespace orrery
