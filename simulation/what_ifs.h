#pragma once

#include <string>
#include <vector>

#include "simulation/simulation.h"

namespace orrery {

/// The changes that `RunOptions::what_ifs` can name.
std::vector<std::string> what_if_names();

/// Throws a SharedError if `options` ask for what-ifs that cannot be tried.
void require_valid_what_ifs(const RunOptions& options);

/// Collective. Repeats the run that gave `base` with each change, and adds the table `what_ifs` to its
/// results. Only the root gets the figures.
std::vector<WhatIfSummary> try_what_ifs(const Ranks& ranks, const Inputs& inputs, const RunOptions& options,
                                        const RunSummary& base, RunObserver& observer);

}  // namespace orrery
