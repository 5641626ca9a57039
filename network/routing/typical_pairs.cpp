#include "network/routing/typical_pairs.h"

#include <map>
#include <vector>

namespace orrery {

// In a regular topology, the first NPU stands for all destinations. In any other, two NPUs of each class
// (`Topology::class_of`) stand for the class.
void for_each_typical_pair(const Topology& topology, const std::function<void(NpuId, NpuId)>& visit) {
  const bool is_regular = topology.traits().is_regular;
  std::vector<NpuId> ends;
  std::map<std::uint32_t, int> of_class;
  for (NpuId npu = 0; npu < topology.npu_count(); ++npu) {
    if (is_regular || ++of_class[topology.class_of(npu)] <= 2) ends.push_back(npu);
  }
  constexpr std::size_t most_pairs = std::size_t{1} << 22;
  const std::size_t step = is_regular ? ends.size() : 1 + ends.size() * ends.size() / most_pairs;
  for (std::size_t i = 0; i < ends.size(); i += step) {
    for (const NpuId source : ends) {
      if (source != ends[i]) visit(source, ends[i]);
    }
  }
}

}  // namespace orrery
