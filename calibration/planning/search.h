#pragma once

#include <cstddef>
#include <functional>
#include <optional>
#include <vector>

#include "calibration/planning/journal.h"
#include "calibration/planning/workers.h"

namespace orrery::planning {

/// A valid layout, and as much as the search has needed to know of it.
struct SearchedLayout {
  Candidate candidate;
  Finding survey;
  std::optional<Finding> estimate = {};
  std::optional<Finding> simulation = {};
  /// The scenario had it. If it is also against the pins, it is there only for comparison.
  bool is_given = false;
  bool is_allowed = true;
  /// Such as `precision=bf16`, if it was simulated only as the best with that pinned value.
  std::string stands_for = {};

  [[nodiscard]] const Finding& latest() const {
    return simulation ? *simulation : estimate ? *estimate : survey;
  }
  /// The look that gave `latest`.
  [[nodiscard]] Look depth() const {
    return simulation ? Look::simulation : estimate ? Look::estimate : Look::survey;
  }
};

struct SearchOptions {
  /// So many are simulated at a time, and at most four times.
  std::size_t finalists = 6;
  /// Every layout that fits is simulated.
  bool is_exhaustive = false;
  /// Gets the looks of a kind that have been taken, and the most that there may be.
  std::function<void(Look, std::size_t done, std::size_t most)> on_progress = {};
};

struct SearchResult {
  /// The best first, of those that were simulated; then those that were only estimated, those that their
  /// bound rules out, and those that do not work.
  std::vector<SearchedLayout> layouts;
  /// Those whose estimate is better than the best simulation, but that were left for the limit on finalists.
  std::size_t open_challengers = 0;
  /// Why the scenario's own layout is not among them, if it is invalid.
  std::string fault_of_given;
  /// The looks that the journal had.
  std::size_t recalled = 0;

  /// Null if no layout works.
  [[nodiscard]] const SearchedLayout* best() const;
};

/// Collective. Branch and bound: layouts are estimated in the order of their bounds, until a bound is worse
/// than the finalists' estimates and the best simulation. The result depends neither on the workers nor on
/// the journal. Throws a SharedError if no layout is valid, or none with some pinned value.
SearchResult search(const Question& question, const Planner& planner, Workers& workers, Journal& journal,
                    const SearchOptions& options);

}  // namespace orrery::planning
