#include "workload/chakra/trace_traffic.h"

#include <algorithm>
#include <set>
#include <utility>

namespace orrery {
namespace {

/// The traffic of one grain's NPUs on this rank.
class GrainTraffic {
 public:
  GrainTraffic(const Members& npus, JobTraffic& traffic) : npus_(npus), traffic_(traffic) {}

  /// The first NPU of the grain. In a scattered job, each NPU speaks for itself.
  [[nodiscard]] NpuId grain_of(NpuId npu) const {
    return npus_.listed != nullptr ? npu : npu - (npu - npus_.first) % traffic_.grain;
  }
  void add(const TraceRunner& runner);
  void hand_over(NpuId grain);

 private:
  const Members& npus_;
  JobTraffic& traffic_;
  std::set<NpuId> destinations_;
  std::set<std::pair<JobTraffic::Groups*, NpuId>> firsts_of_groups_;
  double events_ = 0;
};

void GrainTraffic::add(const TraceRunner& runner) {
  // A larger group mostly runs in levels.
  constexpr std::uint32_t most_peers_counted = 64;
  std::vector<double> collectives(runner.graph().groups.size());
  for (const GraphNode& node : runner.graph().nodes) {
    if (node.operation == Operation::send) destinations_.insert(grain_of(npus_[node.peer]));
    if (node.operation == Operation::collective) ++collectives[node.peer];
  }
  events_ += static_cast<double>(1 + runner.graph().nodes.size());
  for (std::size_t group = 0; group < collectives.size(); ++group) {
    const Members& members = runner.members_of(group);
    const double weight = collectives[group] * std::min(members.count, most_peers_counted);
    events_ += 2 * weight;
    traffic_.joins_all = traffic_.joins_all || (weight > 0 && members.count == npus_.count);
    if (weight == 0 || members.count == 1 || members.count == npus_.count) continue;
    // With a random placement, only the job's own numbering would show the shape.
    const std::uint32_t stride =
        npus_.listed == nullptr ? members[1] - members[0] : static_cast<std::uint32_t>(group);
    JobTraffic::Groups& groups = traffic_.groups[{members.count, stride}];
    groups.weight += weight;
    firsts_of_groups_.emplace(&groups, grain_of(members[0]));
  }
}

void GrainTraffic::hand_over(NpuId grain) {
  for (const NpuId destination : std::exchange(destinations_, {}))
    traffic_.sends.emplace_back(grain, destination);
  for (const auto& [groups, first] : std::exchange(firsts_of_groups_, {}))
    groups->members.emplace_back(grain, first);
  traffic_.weights.emplace_back(grain, std::exchange(events_, 0));
}

}  // namespace

void add_trace_traffic(std::span<const TraceRunner> runners, const Members& npus, JobTraffic& traffic) {
  GrainTraffic of_grain(npus, traffic);
  for (std::size_t i = 0; i < runners.size(); ++i) {
    of_grain.add(runners[i]);
    const NpuId grain = of_grain.grain_of(runners[i].sys().id());
    if (i + 1 == runners.size() || of_grain.grain_of(runners[i + 1].sys().id()) != grain)
      of_grain.hand_over(grain);
  }
}

}  // namespace orrery
