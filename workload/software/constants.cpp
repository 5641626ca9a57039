#include "workload/software/constants.h"

#include <fmt/core.h>

#include "support/text/quantities.h"

namespace orrery {

Format<double> constant_format(ConstantUnit unit, double most) {
  if (unit == ConstantUnit::time) return as::nanoseconds();
  if (unit == ConstantUnit::count) {
    const std::string range = fmt::format("1 to {:g}", most);
    return {range, [range, most](const Value& value) {
              if (value.number() < 1 || value.number() > most) value.fail("is out of range; give " + range);
              return value.number();
            }};
  }
  constexpr double least_efficiency = 0.01;
  const double least = unit == ConstantUnit::share ? 0 : least_efficiency;
  const std::string range = fmt::format("{:g}% to {:g}%", 100 * least, 100 * most);
  return {range, [least, range, most](const Value& value) {
            const double share = read_share(value, most);
            if (share < least) value.fail("is too small; give " + range);
            return share;
          }};
}

std::string constant_text(ConstantUnit unit, double value) {
  if (unit == ConstantUnit::count) return fmt::format("{:.9g}", value);
  return unit == ConstantUnit::time ? fmt::format("{:.9g}us", value * 1e-3)
                                    : fmt::format("{:.9g}%", value * 100);
}

std::string exact_constant_text(ConstantUnit unit, double value) {
  return fmt::format("{}{}", value, unit == ConstantUnit::time ? "ns" : "");
}

}  // namespace orrery
