#pragma once

#include "engine/sync/ranks.h"
#include "support/shared_words.h"

namespace orrery {

/// Collective. Gives every rank the root's words, in one copy that the ranks of a host share. Where shared
/// memory is missing or full, each rank of that host has its own.
SharedWords copy_to_each_host(const Ranks& ranks, const SharedWords& of_root);

}  // namespace orrery
