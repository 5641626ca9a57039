#pragma once

#include <vector>

#include "partitions/model.h"
#include "simulation/run_summary.h"
#include "support/table_sink.h"

namespace orrery {

/// Collective. Writes the tables `critical_path` and `schedule`, for the jobs with steps that have run to
/// their end. Only the root gets the parts.
std::vector<PathPart> report_critical_paths(const Model& model, TableSink& results);

}  // namespace orrery
