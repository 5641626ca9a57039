#pragma once

#include "partitions/model.h"
#include "simulation/run_summary.h"
#include "support/table_sink.h"

namespace orrery {

/// Collective. The table of each operation's start and end.
void report_timelines(const Model& model, TableSink& results, RunObserver& observer);

/// Collective. Each rank writes `<prefix>.<npu>.json` for its NPUs: local memory over time, in
/// Chrome's trace format.
void write_memory_traces(const Model& model, const std::string& prefix);

}  // namespace orrery
