#pragma once

#include <cmath>
#include <numbers>

namespace orrery {

/// A standard normal number from two uniform ones, by the method of Box and Muller (1958). `for_radius` must
/// be above 0.
inline double normal_variate(double for_radius, double for_angle) {
  return std::sqrt(-2 * std::log(for_radius)) * std::cos(2 * std::numbers::pi * for_angle);
}

}  // namespace orrery
