#include "network/packet/stall_causes.h"

#include <fmt/format.h>

#include <map>

#include "engine/sync/broadcast.h"
#include "network/packet/fabric/pause_graph.h"

namespace orrery {
namespace {

/// Merges all ranks' texts, and returns the few with the lowest keys.
std::vector<std::string> first_few(const Ranks& ranks, std::map<std::string, std::string> texts) {
  merge_everywhere(ranks, texts, [](auto& all, auto more) { all.merge(more); });
  std::vector<std::string> few;
  for (const auto& [key, text] : texts) {
    if (few.size() < PacketLog::most_losses_kept) few.push_back(text);
  }
  return few;
}

std::string explain_losses(const PacketParts& parts) {
  const Ranks& ranks = parts.engine.ranks();
  const Topology& topology = parts.router.topology();
  constexpr std::array causes = {"a link error", "a full buffer", "the hop limit", "a link that is down"};
  std::map<std::string, std::string> texts;
  for (const auto& [source, destination, node, cause] : parts.log.losses) {
    texts[fmt::format("{:010}{:010}{:010}{}", source, destination, node, static_cast<int>(cause))] =
        fmt::format("the flow from NPU {} to NPU {} lost a packet to {} at {}", source, destination,
                    causes.at(static_cast<std::size_t>(cause)), name_of(topology, node));
  }
  const std::vector<std::string> few = first_few(ranks, texts);
  if (few.empty()) return {};
  return fmt::format(
      "{} were lost, and nothing repeats them; use a reliable transport, or remove the cause\n  {}",
      parts.config.transport_type().has_acknowledgements ? "packets" : "datagrams", fmt::join(few, "\n  "));
}

std::string explain_pauses(const PacketParts& parts) {
  const Ranks& ranks = parts.engine.ranks();
  const Topology& topology = parts.router.topology();
  std::map<std::string, std::string> texts;
  std::int64_t stuck = 0;
  for (const PortState& port : parts.fabric.ports().all()) {
    std::uint32_t held = 0;
    for (TrafficClass of_class = 0; of_class < parts.fabric.classes().data_classes(); ++of_class) {
      const ClassState& queue = parts.fabric.ports().of_class(port, of_class);
      if (queue.is_paused) held += queue.frames_queued;
    }
    const bool holds_traffic_of_others = held > 0 && topology.forwards(port.node);
    if (!holds_traffic_of_others || ++stuck > static_cast<std::int64_t>(PacketLog::most_losses_kept))
      continue;
    texts[fmt::format("{:020}", link_key(port.node, port.number))] =
        fmt::format("port {} of {} is paused by {} and holds {}", port.number, name_of(topology, port.node),
                    name_of(topology, port.peer), counted(held, "packet"));
  }
  const std::vector<std::string> few = first_few(ranks, texts);
  stuck = ranks.sum(stuck);
  if (few.empty()) return {};
  return fmt::format(
      "PFC has deadlocked, with {} paused for ever; turn PFC off, raise the buffers, or use routes without "
      "cycles\n  {}",
      counted(stuck, "port"), fmt::join(few, "\n  "));
}

}  // namespace

bool has_job_packets_waiting(const Nics& nics, const Transport& transport) {
  const PacketParts& parts = nics.parts();
  const Ranks& ranks = parts.engine.ranks();
  // A paused port counts as stuck only after a long silence. The margin covers the skew between
  // ranks, which is less than the lookahead, a round trip on the link, and the one frame that a PFC
  // frame may have to wait for.
  constexpr Duration ample = Duration::from_ns(1'000'000);
  const std::int64_t now = ranks.greatest(parts.engine.latest().ps());
  const Instant quiet_since = Instant::from_ps(now - (nics.longest_latency() * 3 + ample).ps());
  const Fabric& fabric = parts.fabric;
  bool is_waiting = false;
  for (TrafficClass of_class = 0; of_class < fabric.classes().count(); ++of_class) {
    const PauseGraph pauses(ranks, fabric, of_class, quiet_since);
    const auto note = [&](Tag tag, NodeId node, std::uint32_t port) {
      is_waiting = is_waiting || ((tag & background_bit) == 0 && !pauses.is_deadlocked(link_key(node, port)));
    };
    for (const PortState& port : fabric.ports().all()) {
      fabric.queues().for_each(fabric.ports().of_class(port, of_class),
                               [&](const Frame& frame) { note(frame.tag, port.node, port.number); });
    }
    transport.for_each_waiting([&](const Message& message, std::uint32_t port) {
      if (fabric.classes().of_npu(message.source) == of_class) note(message.tag, message.source, port);
    });
  }
  return ranks.any(is_waiting);
}

std::string explain_missing_packets(const PacketParts& parts) {
  const std::string losses = explain_losses(parts);
  return losses.empty() ? explain_pauses(parts) : losses;
}

}  // namespace orrery
