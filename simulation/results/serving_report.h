#pragma once

#include <vector>

#include "partitions/model.h"
#include "simulation/run_summary.h"
#include "support/table_sink.h"

namespace orrery {

/// Collective. For a `serving` job.
ServingSummary summary_of_serving(const Model& model, std::size_t job);

/// Collective. Writes the tables `serving`, `replicas` and `requests`, if there is any such job.
std::vector<ServingSummary> report_servings(const Model& model, TableSink& results);

}  // namespace orrery
