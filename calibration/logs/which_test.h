#pragma once

#include "calibration/logs/runs.h"
#include "calibration/measurements.h"
#include "support/warnings.h"

namespace orrery {

struct IdentifiedTest {
  /// Several, joined by "or", if it is none that is fitted and the rows do not tell which.
  std::string name;
  /// What says so, such as "the file's name".
  std::string source;
};

/// Tells the test of `run`. The program's own word counts first. A command before the run, the hint,
/// the file's name and a title follow, but only if the rows can be of the test that they name. The
/// rows alone come last. Throws InputError if that leaves a doubt that matters.
IdentifiedTest which_test(const Place& place, const LoggedRun& run, bool is_only_run, const RunHints& hints,
                          Warnings& warnings);

}  // namespace orrery
