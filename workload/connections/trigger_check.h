#pragma once

#include <cstdint>
#include <span>

#include "workload/connections/connection_matrix.h"

namespace orrery {

/// How the file names a trigger, and where it declares it; at line 0 if it does not.
struct TriggerLine {
  std::int64_t id = 0;
  std::uint32_t line = 0;
};

/// Fills in each trigger's flows and `is_local`. Throws InputError if a trigger would get a signal too many,
/// or a flow would never start. Neither depends on the order in which flows end.
void link_triggers(ConnectionMatrix& matrix, std::span<const TriggerLine> lines);

}  // namespace orrery
