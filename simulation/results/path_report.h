#pragma once

#include "partitions/model.h"
#include "simulation/run_summary.h"
#include "support/table_sink.h"

namespace orrery {

/// Collective. Writes the tables `critical_path` and `schedule`, for the jobs with steps that have run to
/// their end. On the root, adds their paths and stragglers to `summary`, which must have its `jobs`.
void report_critical_paths(const Model& model, TableSink& results, RunSummary& summary);

}  // namespace orrery
