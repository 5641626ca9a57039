#pragma once

#include <string>

#include "engine/sync/broadcast.h"
#include "engine/sync/ranks.h"
#include "tests/helpers/scratch.h"

namespace orrery::test {

/// All ranks of the test run.
const Ranks& world();

/// Collective. A barrier at which ranks sleep. MPI's own would spin, and take the core from a rank that
/// simulates alone.
void sleep_until_all_arrive();

/// Collective. Each rank has a Scratch of its own; this is a path in the root's.
inline std::string path_on_root(const Scratch& folder, const std::string& name) {
  std::string path = folder.path(name);
  broadcast(world(), path);
  return path;
}

}  // namespace orrery::test
