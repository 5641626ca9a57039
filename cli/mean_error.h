#pragma once

#include <fmt/core.h>

#include <string>

#include "support/units.h"

namespace orrery {

/// Of predictions, relative to their measurements.
struct MeanError {
  double sum = 0;
  int rows = 0;

  void add(double error) {
    sum += error;
    ++rows;
  }
  [[nodiscard]] double percent() const { return 100 * sum / rows; }
  [[nodiscard]] std::string line(const std::string& label) const {
    return rows == 0 ? "" : fmt::format("  {:<44}{:6.1f}% over {}\n", label, percent(), counted(rows, "row"));
  }
};

}  // namespace orrery
