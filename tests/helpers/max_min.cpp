#include "tests/helpers/max_min.h"

#include <algorithm>

namespace orrery::test {
namespace {

/// Raises the rates of the `rising` flows together, and stops each at its limit or at a full link.
std::vector<double> fill_progressively(std::vector<double> spare, const std::vector<FluidFlow>& flows,
                                       std::vector<std::size_t> rising) {
  constexpr double nothing = 1e-12;
  std::vector<double> rates(flows.size());
  while (!rising.empty()) {
    std::vector<double> users(spare.size());
    double step = INFINITY;
    for (const std::size_t flow : rising) {
      step = std::min(step, flows[flow].limit - rates[flow]);
      for (const std::size_t link : flows[flow].links) ++users[link];
    }
    for (std::size_t link = 0; link < spare.size(); ++link) {
      if (users[link] > 0) step = std::min(step, spare[link] / users[link]);
    }
    for (std::size_t link = 0; link < spare.size(); ++link) spare[link] -= step * users[link];
    for (const std::size_t flow : rising) rates[flow] += step;
    std::erase_if(rising, [&](std::size_t flow) {
      return flows[flow].limit - rates[flow] < nothing ||
             std::ranges::any_of(flows[flow].links, [&](std::size_t link) { return spare[link] < nothing; });
    });
  }
  return rates;
}

}  // namespace

std::vector<double> max_min_finishes(const std::vector<double>& capacities, std::vector<FluidFlow> flows) {
  std::vector<double> finishes(flows.size(), INFINITY);
  for (double now = 0; std::ranges::count(finishes, INFINITY) > 0;) {
    std::vector<std::size_t> active;
    double next = INFINITY;
    for (std::size_t i = 0; i < flows.size(); ++i) {
      if (flows[i].start > now) next = std::min(next, flows[i].start);
      if (flows[i].start <= now && std::isinf(finishes[i])) active.push_back(i);
    }
    const std::vector<double> rates = fill_progressively(capacities, flows, active);
    for (const std::size_t i : active) next = std::min(next, now + flows[i].bytes / rates[i]);
    for (const std::size_t i : active) {
      flows[i].bytes -= rates[i] * (next - now);
      if (flows[i].bytes < 1e-3) finishes[i] = next;
    }
    now = next;
  }
  return finishes;
}

}  // namespace orrery::test
