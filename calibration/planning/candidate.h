#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <utility>
#include <vector>

#include "support/fields.h"

namespace orrery::planning {

/// A layout, as keys of the planned job. Each is a path within its `training` or `serving`, with YAML for a
/// value. A later one overrides an earlier.
struct Candidate {
  std::vector<std::pair<std::string, std::string>> keys;

  [[nodiscard]] Candidate with(std::string key, std::string value) const {
    Candidate more = *this;
    more.keys.emplace_back(std::move(key), std::move(value));
    return more;
  }
  [[nodiscard]] Candidate with(const Candidate& later) const {
    Candidate more = *this;
    more.keys.insert(more.keys.end(), later.keys.begin(), later.keys.end());
    return more;
  }
  /// Empty if it has no such key.
  [[nodiscard]] std::string value_of(const std::string& key) const {
    std::string found;
    for (const auto& [name, value] : keys) found = name == key ? value : found;
    return found;
  }

  void serialize(auto& archive, unsigned /*version*/) { archive_fields(archive, keys); }
};

/// The ever dearer looks that a search takes at a layout.
enum class Look : std::uint8_t { survey, estimate, simulation };

/// What one look at a layout has found.
struct Finding {
  enum class Verdict : std::uint8_t { works, invalid, does_not_fit, misses_objectives, fails };

  Verdict verdict = Verdict::works;
  /// What the search makes least; after a survey, a lower bound on that. For a layout that does not work, how
  /// far it is from working.
  double cost = 0;
  std::string remark = {};
  /// For the layout's row of plans.csv, by column.
  std::map<std::string, std::string> cells = {};
  /// Further keys that the scenario needs to give this cost, such as the rate of requests.
  Candidate load = {};
  /// Equal for candidates that are the same layout in other words. Only a survey gives it.
  std::string identity = {};

  [[nodiscard]] bool works() const { return verdict == Verdict::works; }

  void serialize(auto& archive, unsigned /*version*/) {
    archive_fields(archive, verdict, cost, remark, cells, load, identity);
  }
};

/// One look to take.
struct Trial {
  Look look = Look::survey;
  Candidate candidate;
  /// What the look before it has found.
  Finding before;

  void serialize(auto& archive, unsigned /*version*/) { archive_fields(archive, look, candidate, before); }
};

}  // namespace orrery::planning
