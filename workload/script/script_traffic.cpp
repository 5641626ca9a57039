#include "workload/script/script_traffic.h"

#include <algorithm>
#include <set>

namespace orrery {

void add_script_traffic(const Script& script, const Members& npus, JobTraffic& traffic) {
  traffic.joins_all = !script.flow_sets.empty();
  const auto width = static_cast<std::uint32_t>(npus.count / script.stages.size());
  const StageMap map = script.stage_map();
  std::vector<double> weights(script.groups.size());
  for (std::uint32_t stage = 0; stage < script.stages.size(); ++stage) {
    std::set<std::int32_t> distances;
    for (const Instruction& instruction : script.stages[stage]) {
      if (instruction.action == Instruction::Action::send) distances.insert(instruction.offset);
      if (instruction.action == Instruction::Action::collective)
        weights[instruction.subject] += script.groups[instruction.subject].size;
    }
    for (const std::int32_t distance : distances) {
      for (std::uint32_t place = 0; place < width; place += std::min(traffic.grain, map.stride)) {
        const std::uint32_t npu = map.npu_at(stage, place);
        traffic.sends.emplace_back(npus[npu], npus[npu + static_cast<std::uint32_t>(distance)]);
      }
    }
  }
  for (std::size_t i = 0; i < script.groups.size(); ++i) {
    const GroupShape& shape = script.groups[i];
    traffic.joins_all = traffic.joins_all || (weights[i] > 0 && shape.size == npus.count);
    if (weights[i] == 0 || shape.size == npus.count) continue;
    JobTraffic::Groups& groups = traffic.groups[{shape.size, shape.stride}];
    groups.weight += weights[i];
    for (std::uint32_t npu = 0; npu < npus.count; npu += traffic.grain)
      groups.members.emplace_back(npus[npu], npus[npu - npu / shape.stride % shape.size * shape.stride]);
  }
}

}  // namespace orrery
