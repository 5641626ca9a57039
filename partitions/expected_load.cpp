#include "partitions/expected_load.h"

#include <algorithm>
#include <numeric>

#include "partitions/stretches.h"

namespace orrery {

double ExpectedLoad::between(NpuId first, NpuId end) const {
  double sum = 0;
  for_each_stretch(cohorts, first, end,
                   [&](const Stretch& stretch) { sum += stretch.size() * load_per_npu[stretch.owner]; });
  return sum;
}

double imbalance_of(const Stretches& partition, int ranks, const ExpectedLoad& load) {
  std::vector<double> load_on(ranks);
  for_each_stretch(partition, 0, load.npus(), [&](const Stretch& stretch) {
    load_on[stretch.owner] += load.between(stretch.first, stretch.end);
  });
  return std::ranges::max(load_on) * ranks / std::accumulate(load_on.begin(), load_on.end(), 0.0);
}

}  // namespace orrery
