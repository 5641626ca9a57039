#pragma once

#include <cmath>
#include <vector>

namespace orrery::test {

struct FluidFlow {
  std::vector<std::size_t> links;
  double bytes = 0;
  double start = 0;
  double limit = INFINITY;
};

/// When each flow ends if all have their max-min fair rates at every instant. It solves the whole network
/// anew at each start and end, by progressive filling, and shares no code with the flow backend.
std::vector<double> max_min_finishes(const std::vector<double>& capacities, std::vector<FluidFlow> flows);

}  // namespace orrery::test
