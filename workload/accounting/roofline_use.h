#pragma once

namespace orrery {

/// Where an NPU's compute lies under its roofline. Each is a mean over its compute time.
struct RooflineUse {
  /// The share in which the peak rate is the limit, rather than the memory.
  double compute_bound = 0;
  double of_peak = 0;
  double of_memory_bandwidth = 0;
  /// Operations for each byte.
  double intensity = 0;

  void add(const RooflineUse& other, double weight) {
    compute_bound += other.compute_bound * weight;
    of_peak += other.of_peak * weight;
    of_memory_bandwidth += other.of_memory_bandwidth * weight;
    intensity += other.intensity * weight;
  }
};

}  // namespace orrery
