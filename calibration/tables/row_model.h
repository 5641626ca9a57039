#pragma once

#include <string>

#include "calibration/tables/run_table.h"
#include "workload/models/architecture.h"

namespace orrery {

/// A row's model, as the value of a job's `model` and as what that reads as.
struct RowModel {
  std::string yaml;
  Architecture shape;
};

RowModel model_of_row(const RunCells& row);

}  // namespace orrery
