#include "support/units.h"

#include <fmt/core.h>

#include <initializer_list>

namespace orrery {
namespace {

std::string scaled(double amount, double step, std::initializer_list<const char*> units) {
  const auto* unit = units.begin();
  for (; amount >= step && unit + 1 != units.end(); ++unit) amount /= step;
  constexpr double five_digits = 9999.5;
  return amount < five_digits ? fmt::format("{:.4g}{}", amount, *unit)
                              : fmt::format("{:.0f}{}", amount, *unit);
}

}  // namespace

std::string format_nanoseconds(double nanoseconds) {
  return scaled(nanoseconds, 1000, {" ns", " us", " ms", " s"});
}

std::string format_count(double count) {
  return count < 1e6 ? fmt::format("{:.0f}", count)
                     : scaled(count / 1e6, 1000, {" million", " billion", " trillion"});
}

std::string format_bytes(Bytes bytes) {
  return scaled(static_cast<double>(bytes), 1024, {" B", " KiB", " MiB", " GiB", " TiB", " PiB"});
}

std::string counted(std::uint64_t count, const std::string& noun) {
  return fmt::format("{} {}{}", count, noun, count == 1 ? "" : "s");
}

}  // namespace orrery
