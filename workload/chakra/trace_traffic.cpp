#include "workload/chakra/trace_traffic.h"

#include <algorithm>
#include <set>

namespace orrery {

void add_trace_traffic(const TraceRunner& runner, const Members& npus, JobTraffic& traffic) {
  // A larger group mostly runs in levels.
  constexpr std::uint32_t most_peers_counted = 64;
  const NpuId npu = runner.sys().id();
  std::set<NpuId> destinations;
  std::vector<double> collectives(runner.graph().groups.size());
  for (const GraphNode& node : runner.graph().nodes) {
    if (node.operation == Operation::send) destinations.insert(npus[node.peer]);
    if (node.operation == Operation::collective) ++collectives[node.peer];
  }
  for (const NpuId destination : destinations) traffic.sends.emplace_back(npu, destination);

  auto events = static_cast<double>(1 + runner.graph().nodes.size());
  for (std::size_t group = 0; group < collectives.size(); ++group) {
    const Members& members = runner.members_of(group);
    const double weight = collectives[group] * std::min(members.count, most_peers_counted);
    events += 2 * weight;
    traffic.joins_all = traffic.joins_all || (weight > 0 && members.count == npus.count);
    if (weight == 0 || members.count == 1 || members.count == npus.count) continue;
    // With a random placement, only the job's own numbering would show the shape.
    const std::uint32_t stride =
        npus.listed == nullptr ? members[1] - members[0] : static_cast<std::uint32_t>(group);
    JobTraffic::Groups& groups = traffic.groups[{members.count, stride}];
    groups.weight += weight;
    groups.members.emplace_back(npu, members[0]);
  }
  traffic.weights.emplace_back(npu, events);
}

}  // namespace orrery
