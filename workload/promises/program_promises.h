#pragma once

#include <span>
#include <vector>

#include "workload/program.h"

namespace orrery {

/// A rank's promise: the earliest of its programs'. A program's promise holds for good, so it is asked again
/// only once that is the earliest. An NPU with milliseconds of work ahead thus costs nothing in between.
class ProgramPromises {
 public:
  /// Null entries are left out.
  ProgramPromises(std::span<Program* const> programs, Border border);

  /// As in `Promises`.
  Instant earliest_output(Instant reached, Instant floor);

 private:
  struct Entry {
    Instant promise;
    /// The time reached when the program was asked.
    Instant asked;
    Program* program;
  };

  Border border_;
  /// A binary heap, with the earliest promise first.
  std::vector<Entry> heap_;
};

}  // namespace orrery
