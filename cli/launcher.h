#pragma once

#include <string>
#include <vector>

#include "engine/sync/ranks.h"

namespace orrery {

/// Throws an Error if a launcher started this process as one of several tasks, but MPI has not
/// joined them. Each would simulate everything alone, and all would write the same file.
void require_joined_tasks(const Ranks& ranks);

/// Replaces this process by `launcher`, which starts this program with `words`, less the `option` that named
/// it. No shell reads them. Throws an Error if it cannot, or if a launcher has started this process already.
[[noreturn]] void start_again_under(const std::string& launcher, const std::string& option,
                                    const std::vector<std::string>& words);

}  // namespace orrery
