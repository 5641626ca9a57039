#include "cli/estimate_text.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <initializer_list>

#include "cli/console.h"
#include "support/text/text.h"

namespace orrery {
namespace {

/// A unit, and how many of the one before make one of it.
struct ShownUnit {
  double step;
  const char* name;
};

/// Two significant digits, which is more than an estimate has.
std::string roughly(double amount, std::initializer_list<ShownUnit> units) {
  const ShownUnit* unit = units.begin();
  while (unit + 1 != units.end() && amount >= unit[1].step) amount /= (++unit)->step;
  const int decimals = amount > 0 ? 1 - static_cast<int>(std::floor(std::log10(amount))) : 0;
  const double last_digit = std::pow(10, -decimals);
  return fmt::format("{:.{}f}{}", std::round(amount / last_digit) * last_digit, std::max(decimals, 0),
                     unit->name);
}

std::string rough_count(double count) {
  if (count < 10) return fmt::format("{:.0f}", count);
  return roughly(count, {{1, ""}, {1e6, " million"}, {1000, " billion"}, {1000, " trillion"}});
}

std::string rough_time(double seconds) {
  return roughly(seconds, {{1, " s"}, {60, " min"}, {60, " h"}, {24, " d"}});
}

std::string rough_size(double bytes) {
  return roughly(bytes / (1 << 20), {{1, " MiB"}, {1024, " GiB"}, {1024, " TiB"}});
}

const RunCost* cost_on(const std::vector<Estimate>& estimates, const std::string& backend) {
  for (const Estimate& estimate : estimates) {
    if (estimate.backend == backend && estimate.cost) return &*estimate.cost;
  }
  return nullptr;
}

}  // namespace

std::string estimate_table(const std::vector<Estimate>& estimates) {
  constexpr const char* row = "{:<12}{:>14}{:>10}{:>10}";
  std::string text = labelled("On one rank", fmt::format(row, "backend", "events", "time", "memory"));
  for (const auto& [backend, cost, obstacle] : estimates) {
    text += labelled("", cost ? fmt::format(row, backend, rough_count(cost->events),
                                            rough_time(cost->seconds), rough_size(cost->memory_bytes))
                              : fmt::format("{:<11} unknown: {}", backend, printable(obstacle)));
  }
  return text;
}

std::string long_run_notice(const std::vector<Estimate>& estimates, const std::string& backend) {
  constexpr double long_seconds = 5 * 60;
  // Each estimate may be off by a factor of three, so a smaller gain is not certain.
  constexpr double least_gain = 5;
  const RunCost* cost = cost_on(estimates, backend);
  if (cost == nullptr || cost->seconds < long_seconds) return {};
  std::string text =
      fmt::format("expect about {} and {} on one rank, for {} events", rough_time(cost->seconds),
                  rough_size(cost->memory_bytes), rough_count(cost->events));
  if (const RunCost* flow = cost_on(estimates, "flow");
      flow != nullptr && flow->seconds * least_gain <= cost->seconds)
    text += fmt::format("; --backend flow also has contention, and would take about {}",
                        rough_time(flow->seconds));
  return text;
}

}  // namespace orrery
