#include "workload/chakra/trace_waits.h"

#include <fmt/core.h>

#include <algorithm>

namespace orrery {

Wait TraceWaits::first_wait() const {
  return wait_of(static_cast<std::uint32_t>(std::ranges::find(states, running) - states.begin()));
}

Wait TraceWaits::wait_of(std::uint32_t place) const {
  const GraphNode& node = graph.nodes[place];
  Wait wait;
  wait.npu = sys.id();
  wait.operation = fmt::format("node {}", node.id);
  wait.bytes = node.amount;
  if (const std::optional<RunningCollective> collective = sys.find_collective(place)) {
    wait.describe(*collective, setting.groups->describe(collective->request.communicator.id));
  } else {
    wait.kind = node.operation == Operation::send ? Wait::Kind::send : Wait::Kind::receive;
    wait.peer = setting.npus[node.peer];
    wait.tag = static_cast<std::uint32_t>(node.tag);
  }
  return wait;
}

std::uint32_t TraceWaits::blocker_of(std::uint32_t place) const {
  std::vector<std::uint32_t> unfinished_parent(states.size());
  for (std::uint32_t parent = 0; parent < states.size(); ++parent) {
    if (states[parent] == done) continue;
    for (const std::uint32_t child : graph.dependencies.children(parent)) unfinished_parent[child] = parent;
  }
  while (states[place] != 0 && states[place] != running) place = unfinished_parent[place];
  if (states[place] == running) return place;
  std::uint32_t holder = 0;
  while (states[holder] != running ||
         TraceRunner::lane_of(graph.nodes[holder]) != TraceRunner::lane_of(graph.nodes[place]))
    ++holder;
  return holder;
}

Holdup TraceWaits::holdup_of(const Wait& other) const {
  const auto same_tag = [&](const GraphNode& node) {
    return static_cast<std::uint32_t>(node.tag) == other.tag;
  };
  const bool is_collective = other.kind == Wait::Kind::collective;
  const Operation message_part = other.kind == Wait::Kind::receive ? Operation::send : Operation::receive;
  Holdup closest;
  for (std::uint32_t place = 0; place < states.size(); ++place) {
    const GraphNode& node = graph.nodes[place];
    if (states[place] == done || node.operation != (is_collective ? Operation::collective : message_part))
      continue;
    if (is_collective ? memberships[node.peer].communicator.id != other.communicator
                      : setting.npus[node.peer] != other.npu) {
      continue;
    }
    const bool fits = is_collective || (same_tag(node) && node.amount == other.bytes);
    if (fits && states[place] != running)
      return {wait_of(blocker_of(place)), fmt::format("node {}", node.id)};
    if (!fits && (closest.part.empty() || same_tag(node))) {
      closest.part = fmt::format("node {}, of {} bytes with tag {}", node.id, node.amount, node.tag);
    }
  }
  return closest;
}

}  // namespace orrery
