#pragma once

#include <string>
#include <vector>

#include "cli/console.h"
#include "engine/sync/ranks.h"

namespace orrery {

struct InitOptions {
  /// One of `starter_kinds`.
  std::string kind = "training";
  std::string output = "scenario.yml";
};

/// The names of the files in examples/starters.
std::vector<std::string> starter_kinds();

/// Collective. `orrery init`: writes a starting scenario, and beside it the schema that its first line names.
/// It replaces no file.
void init_command(const Ranks& ranks, const InitOptions& options, Console& console);

}  // namespace orrery
