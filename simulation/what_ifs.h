#pragma once

#include <optional>
#include <string>
#include <vector>

#include "partitions/configuration.h"
#include "simulation/simulation.h"

namespace orrery {

/// The changes that `RunOptions::what_ifs` can name.
std::vector<std::string> what_if_names();

/// The what-ifs of one run. Both functions are collective.
class WhatIfs {
 public:
  /// Reads the inputs for each change now, so that a file that is edited during the run cannot pass for its
  /// effect. Throws a SharedError if `options` ask for what-ifs that cannot be tried. `ranks` must outlive
  /// this.
  WhatIfs(const Ranks& ranks, const Inputs& inputs, const RunOptions& options);

  /// Repeats the run that gave `base` with each change, and adds the table `what_ifs` to its results. Only
  /// the root gets the figures.
  std::vector<WhatIfSummary> try_all(const RunSummary& base, RunObserver& observer) const;

 private:
  struct Prepared {
    WhatIfSummary summary;
    /// Without one, there is nothing to change, or else a `fault`.
    std::optional<Configuration> configuration = {};
    std::string fault = {};
  };

  const Ranks& ranks_;
  std::string output_;
  std::vector<Prepared> changes_;
};

}  // namespace orrery
