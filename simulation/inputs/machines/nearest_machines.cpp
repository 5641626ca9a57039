#include "simulation/inputs/machines/nearest_machines.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <iterator>
#include <set>
#include <string>
#include <vector>

#include "network/bill/bill_keys.h"
#include "network/topology/topology_description.h"
#include "simulation/inputs/machines/machine.h"
#include "simulation/inputs/machines/wiring_plans.h"
#include "support/divisors.h"
#include "support/text/overlay.h"
#include "support/text/text.h"
#include "support/warnings.h"

namespace orrery {
namespace {

/// A whole number of a scenario that the search may change, in steps of `unit`.
struct SizeKnob {
  std::string path;
  std::uint32_t value;
  std::uint32_t unit = 1;
};

void add_knobs(const Value& value, const std::string& path, std::vector<SizeKnob>& knobs) {
  if (value.is_map()) {
    for (const Value& entry : value.entries()) {
      if (is_plain_word(folded(entry.key()))) add_knobs(entry, path + "." + entry.key(), knobs);
    }
  } else if (value.is_scalar()) {
    const double number = parse_number(value.text()).value_or(0);
    if (number >= 1 && number <= max_npus && number == std::floor(number))
      knobs.push_back({path, static_cast<std::uint32_t>(number)});
  }
}

std::vector<SizeKnob> knobs_of(const Value& scenario) {
  std::vector<SizeKnob> knobs;
  if (find_path(scenario, "machine") != nullptr) {
    const auto [path, unit] = size_key_of(scenario);
    knobs.push_back({path, find_path(scenario, path)->count(1, max_npus), unit});
  }
  // Each try would read a graph's file again.
  const Value* topology = find_path(scenario, "network.topology");
  if (topology != nullptr && find_path(*topology, "file") == nullptr)
    add_knobs(*topology, "network.topology", knobs);
  return knobs;
}

class NearestSearch {
 public:
  explicit NearestSearch(const Value& scenario) : scenario_(scenario), knobs_(knobs_of(scenario)) {}

  /// Such as "machine.gpus=96 or 104", for each key that can mend the machine by itself.
  std::vector<std::string> mends() const {
    std::vector<std::string> mends;
    for (const SizeKnob& knob : knobs_) {
      const std::set<std::uint32_t> values = candidates_for(knob);
      std::vector<std::uint32_t> nearest;
      add_first_buildable(knob, std::make_reverse_iterator(values.lower_bound(knob.value)), values.rend(),
                          nearest);
      add_first_buildable(knob, values.upper_bound(knob.value), values.end(), nearest);
      if (!nearest.empty())
        mends.push_back(fmt::format("{}={}", printable(knob.path), fmt::join(nearest, " or ")));
    }
    return mends;
  }

 private:
  /// Every value close by, round numbers further off, and the divisors of the other sizes.
  [[nodiscard]] std::set<std::uint32_t> candidates_for(const SizeKnob& knob) const {
    constexpr std::int64_t close_by = 128;
    constexpr std::int64_t round_digits = 32;
    const std::int64_t given = knob.value / knob.unit;
    std::set<std::uint32_t> values;
    const auto add = [&](std::int64_t units) {
      if (units >= 1 && units * knob.unit <= max_npus)
        values.insert(static_cast<std::uint32_t>(units * knob.unit));
    };
    for (std::int64_t units = given - close_by; units <= given + close_by; ++units) add(units);
    for (std::int64_t step = 1; step * round_digits / 2 <= 4 * given; step *= 2) {
      for (std::int64_t digits = 1; digits <= round_digits; ++digits) add(digits * step);
    }
    for (const SizeKnob& other : knobs_) std::ranges::for_each(divisors_of(other.value), add);
    return values;
  }

  void add_first_buildable(const SizeKnob& knob, auto first, auto end,
                           std::vector<std::uint32_t>& found) const {
    // A key that cannot help takes hundreds of tries to show it, and a user is waiting for an error.
    constexpr int most_tries = 400;
    for (int tries = 0; first != end && tries < most_tries; ++first, ++tries) {
      if (can_build(knob.path, *first)) return found.push_back(*first);
    }
  }

  [[nodiscard]] bool can_build(const std::string& path, std::uint32_t value) const {
    try {
      const Value changed = with_path(scenario_, path, std::to_string(value));
      const ExpandedMachine machine = expand_machine(changed);
      const Value& expanded = machine.preset != nullptr ? machine.scenario : changed;
      const TopologyDescription topology = read_topology(*find_path(expanded, "network.topology"));
      read_bill(find_path(expanded, "bill"), *make_topology(topology), topology.type);
      return true;
    } catch (const InputError&) {
      return false;
    }
  }

  const Value& scenario_;
  std::vector<SizeKnob> knobs_;
};

}  // namespace

void refuse_with_nearest(const Misfit& misfit, const Value& scenario) {
  Warnings of_tries;
  const WarningScope scope(of_tries);
  // Every try copies the scenario, whose jobs may be long lists.
  const Value machine = with_path(scenario, "jobs", "[]");
  const std::vector<std::string> mends = NearestSearch(machine).mends();
  if (mends.empty()) throw Misfit(misfit);
  throw Error(ExitCode::bad_input,
              fmt::format("{}. The nearest that can be built: {}", misfit.what(), fmt::join(mends, "; ")));
}

}  // namespace orrery
